"""The default planner: stays answer prices one at a time, and the site's Pyomo model sets those prices."""
