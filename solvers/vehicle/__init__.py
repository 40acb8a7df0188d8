"""One vehicle: its compiled step, and the programmes that find its cheapest plan at given prices."""
