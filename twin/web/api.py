"""`twin.serve`."""

import socket
import webbrowser
from collections.abc import Callable
from contextlib import suppress
from importlib.util import find_spec
from numbers import Integral
from pathlib import Path

import twin
from scenarios.case import Case
from scenarios.errors import InputError
from twin.arguments import as_case

LOOPBACK = "127.0.0.1"
USUAL_PORT = 8750


def serve(
    case: Case | str | Path | None = None,
    *,
    port: int | None = None,
    open_browser: bool = True,
    ready: Callable[[str], None] | None = None,
) -> None:
    """Serve a case's what-if page to this computer alone, until Ctrl-C.

    With no `port` it takes 8750, or any that is free. `ready` is told the page's address.
    """
    if not all(map(find_spec, ("shiny", "plotly"))):
        raise InputError(
            'The page needs the web extra. Install it with: pip install "tcsc-twin[web]" (in a checkout, '
            '".[web]"; from a wheel, "THE_WHEEL.whl[web]")'
        )
    case = as_case(case)  # "tomorrow" stays the date that the page shows
    account = twin.check(case)
    if account["error"]:
        raise InputError(account["error"])
    with _listening(port) as listener:
        from twin.web.server import run_server

        address = f"http://{LOOPBACK}:{listener.getsockname()[1]}/"

        def announce() -> None:
            if ready:
                ready(address)
            if open_browser:
                webbrowser.open(address)

        run_server(case, account, listener, announce)


def _listening(port: int | None) -> socket.socket:
    if port is None:
        with suppress(InputError):
            return _listening(USUAL_PORT)
        return _listening(0)
    if not isinstance(port, Integral) or not 0 <= port <= 65535:
        raise InputError(f"The port is {port!r}: give a number up to 65535, or 0 for any that is free.")
    try:
        return socket.create_server((LOOPBACK, port))
    except OSError as error:
        why = str(error.strerror).split(" (")[0].lower()
        raise InputError(f"Port {port} cannot be used: {why}. Give another with --port.") from None
