"""Tables of typed cells, and the ways in which people and programs save them."""

import csv
import io
from datetime import datetime

from openpyxl import Workbook

DATE_SPELLINGS = (
    "%Y-%m-%d %H:%M",
    "%Y-%m-%dT%H:%M:%S",
    "%Y/%m/%d %H:%M:%S.000",
    "%d.%m.%Y %H:%M",
    "%d/%m/%Y %H.%M",
    "%m/%d/%Y %I:%M:%S %p",
    "%m/%d/%y %H:%M",
    "%d-%b-%Y %H:%M",
    "%B %d, %Y %I:%M %p",
    "%Y%m%d%H%M",
)


def as_text(rows, separator=",", decimal=".", dates=DATE_SPELLINGS[0], **dialect):
    def spelled(cell):
        if isinstance(cell, datetime):
            return cell.strftime(dates)
        return repr(cell).replace(".", decimal) if isinstance(cell, float) else cell

    stream = io.StringIO()
    writer = csv.writer(stream, delimiter=separator, **{"lineterminator": "\n", **dialect})
    writer.writerows(map(spelled, row) for row in rows)
    return stream.getvalue()


def as_workbook(**sheets):
    book, stream = Workbook(write_only=True), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(stream)
    return stream.getvalue()
