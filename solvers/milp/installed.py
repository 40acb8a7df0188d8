"""Which solvers there are, and where CBC is. Imports none of them."""

import shutil

from scenarios.errors import InputError

SOLVERS = ("highs", "cbc")


def cbc_path() -> str:
    """Return the CBC executable: that of the `cbc` extra, or else the one on PATH."""
    try:
        import cbcbox

        return str(cbcbox.cbc_bin_path())
    except ImportError:
        if path := shutil.which("cbc"):
            return path
    raise InputError(
        'CBC is not installed. Run `pip install cbcbox` (in the checkout: `pip install ".[cbc]"`), '
        "or use --solver highs."
    )
