import os
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest


@pytest.fixture
def serve(tmp_path):
    """Starts `tcsc serve` as a user does, and yields its address. It must end cleanly, and leave nothing."""

    @contextmanager
    def start(*arguments):
        (scratch := tmp_path / "temp").mkdir()
        command = [sys.executable, "-m", "twin", "serve", *map(str, arguments), "--port", "0", "--no-open"]
        environment = os.environ | {"TMPDIR": str(scratch)}
        with subprocess.Popen(
            command,
            cwd=Path(__file__).parents[2],
            env=environment,
            text=True,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
        ) as server:
            try:
                yield server.stdout.readline().split()[4]
                server.terminate()  # which it takes as Ctrl-C; a job in the background ignores the real one
                assert server.communicate(timeout=120) == ("", "")
            finally:
                server.kill()
        assert server.returncode == 0 and not list(scratch.iterdir())

    return start
