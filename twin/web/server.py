"""The Shiny app behind its guard, on Uvicorn."""

import asyncio
import socket
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from importlib.resources import files
from pathlib import Path
from typing import Any

import uvicorn
from shiny import App, Inputs, Outputs, Session

from twin import Case
from twin.web.drops import MOST_BYTES
from twin.web.guard import LocalOnly
from twin.web.layout import layout
from twin.web.tab import open_tab


def run_server(
    case: Case, account: dict[str, Any], listener: socket.socket, announce: Callable[[], None]
) -> None:
    """Serve until interrupted."""

    def tab(inputs: Inputs, _: Outputs, session: Session) -> None:
        open_tab(case, inputs, session)

    assets = {
        "/static": Path(__file__).with_name("static"),
        "/plotly.js": Path(str(files("plotly") / "package_data" / "plotly.min.js")),
    }
    server = uvicorn.Server(
        uvicorn.Config(
            LocalOnly(App(layout(case, account), tab, static_assets=assets, test_mode=False)),
            log_config=None,  # the caller's logging stays as it is
            access_log=False,
            proxy_headers=False,
            ws_max_size=MOST_BYTES * 3 // 2,  # files come as Base64
            ws_per_message_deflate=False,
            ws_ping_timeout=None,  # a tab in the background may answer late
            timeout_graceful_shutdown=2,
        )
    )
    # In a thread, Uvicorn takes over no signal, and a notebook's own event loop is not in its way.
    with ThreadPoolExecutor(1) as pool, suppress(KeyboardInterrupt):
        serving = pool.submit(asyncio.run, server.serve([listener]))
        try:
            threading.Thread(target=announce, daemon=True).start()  # a text browser would not return
            while not serving.done():
                with suppress(TimeoutError):
                    serving.result(0.5)  # on Windows, an endless wait hears no Ctrl-C
        finally:
            server.should_exit = True
