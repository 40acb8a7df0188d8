import pytest

from scenarios.errors import InputError
from scenarios.readers.source import Source
from tests.scenarios.readers.files import NEW_YORK, READERS


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    """Save text or bytes, and read them with the case keys given. The name never tells the format."""
    path = tmp_path_factory.mktemp("readers") / "export.dat"

    def save_and_read(kind, data, zone=NEW_YORK, **keys):
        path.write_bytes(data.encode() if isinstance(data, str) else data)
        return READERS[kind](Source(file=path, **keys), zone)

    return save_and_read


@pytest.fixture(scope="module")
def refusal(read):
    """Return the message with which a file is refused."""

    def message(*arguments, **keys):
        with pytest.raises(InputError, match="export.dat") as caught:
            read(*arguments, **keys)
        return str(caught.value)

    return message
