"""The Pyomo model and the solvers that it runs on."""
