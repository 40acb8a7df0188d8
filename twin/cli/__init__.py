"""The `tcsc` command. Only this package prints."""

from twin.cli.app import main

__all__ = ["main"]
