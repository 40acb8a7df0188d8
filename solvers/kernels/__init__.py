"""The compiled inner loops. They propose and they bound; the Pyomo model has the last word on a plan."""
