"""Import Pyomo without `scipy.stats` and `pyplot`, which take longer to load than ten vehicles take to plan.

Pyomo loads those as soon as it sees SciPy or matplotlib imported, and numba imports SciPy. Where Pyomo does
not see that happen, it waits until it needs them, which for our models is never.
"""

import sys
from importlib import import_module

_EAGER: tuple[str, ...] = ("scipy", "matplotlib")

if "pyomo" not in sys.modules:
    _hidden = {name: sys.modules.pop(name) for name in _EAGER if name in sys.modules}
    _finders = list(sys.meta_path)
    try:
        import_module("pyomo.common.dependencies")
    finally:
        sys.modules.update(_hidden)
    for _finder in [finder for finder in sys.meta_path if finder not in _finders]:
        for _name in _EAGER:
            getattr(_finder, "_callbacks", {}).pop(_name, None)
