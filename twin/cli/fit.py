"""The command."""


def fit() -> None:
    raise NotImplementedError
