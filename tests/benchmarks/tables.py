"""Markdown tables for the docs."""


def print_table(rows):
    """Print each row as it comes, so that a long benchmark shows its progress."""
    for index, row in enumerate(rows):
        for cells in ([row, ["---"] * len(row)] if index == 0 else []) + [row.values()]:
            print("|", " | ".join(map(str, cells)), "|", flush=True)
    print()
