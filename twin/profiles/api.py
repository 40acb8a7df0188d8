"""The public function."""


def export() -> None:
    raise NotImplementedError
