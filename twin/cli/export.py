"""The command."""


def export() -> None:
    raise NotImplementedError
