"""What the site pays and earns over any span: the price of each step, and the charges on its peaks."""
