"""`tcsc`, the default scheme: the model solved through its structure. docs/algorithm.md explains it."""
