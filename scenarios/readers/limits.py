"""Sizes past which a file is refused, before the memory is spent. All are far above real use."""

MAX_FILE_BYTES = 500_000_000
MAX_JSON_BYTES = 200_000_000  # parsed whole, into objects several times its size
MAX_RATE_BYTES = 20_000_000  # a URDB record is under 20 kB, and a download holds up to 500
MAX_WORKBOOK_BYTES = 300_000_000  # unpacked
MAX_ROWS = 5_000_000
MAX_COLUMNS = 5_000
MAX_CELLS = 30_000_000  # in the columns that are used
