"""Any file to one table of text: its rows, its header, and the columns that we know."""
