"""`tcsc`, the default scheme: the model solved through its structure (docs/internals/algorithm.md)."""
