"""The commands in the order of the help page, and the exit codes."""

import os
import signal
import sys

import typer

from scenarios.errors import InputError
from twin.cli import day, export, fit, serve, size, studies

app = typer.Typer(
    help="Plan battery heating and charging for a solar-powered EV station, "
    "and audit the plan on the weather that came.",
    epilog="Start with `tcsc run`. Exit codes: 0 done, 2 bad input, "
    "3 failed audit under --strict, 1 anything else.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,  # plain help: rich would double the time to print it
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (
    day.run,
    serve.serve,
    day.init,
    day.check,
    day.plan,
    export.export,
    day.replay,
    day.report,
    studies.compare,
    studies.sweep,
    studies.season,
    size.size,
    fit.fit,
):
    app.command()(command)


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        typer.echo(f"tcsc-twin {version('tcsc-twin')}")
        raise typer.Exit


@app.callback()
def _options(
    version: bool = typer.Option(
        False, "--version", callback=_print_version, is_eager=True, help="Print the release."
    ),
) -> None:
    pass


def main(arguments: list[str] | None = None) -> None:
    """Run a command, and exit with its code. With no `arguments`, this process is the `tcsc` program."""
    if arguments is None:
        _set_up_process()
    try:
        app(arguments, prog_name="tcsc")
    except InputError as error:
        _fail(2, str(error))
    except OSError as error:
        _fail(1, f"{error}.")
    except SystemExit as stop:
        if stop.code == 130:  # typer's word for Ctrl-C
            _fail(1, "interrupted. Earlier results are as they were, and the same command resumes a study.")
        raise


def _set_up_process() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # our matrices are small, and --jobs counts cores
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # clean up as after Ctrl-C
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")  # a narrow code page must not end a finished run


def _fail(code: int, message: str) -> None:
    typer.echo(f"Error: {message}", err=True)
    raise SystemExit(code)
