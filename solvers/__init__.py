"""Problem in, Plan out: the Pyomo model, its back ends and every scheme."""
