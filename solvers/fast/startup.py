"""Import Pyomo without `scipy.stats`, which takes longer to load than ten vehicles take to plan.

Pyomo loads it as soon as it sees SciPy imported, and numba imports SciPy. Where Pyomo does not see that
happen, it waits until it needs SciPy, which for our models is never.
"""

import sys
from importlib import import_module

if "pyomo" not in sys.modules:
    import_module("scipy")
    _scipy = sys.modules.pop("scipy")
    try:
        import_module("pyomo.common.dependencies")
    finally:
        sys.modules["scipy"] = _scipy
