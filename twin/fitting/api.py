"""The public function."""


def fit() -> None:
    raise NotImplementedError
