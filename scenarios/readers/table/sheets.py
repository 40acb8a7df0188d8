"""A file as rows of text. Where it can be cut into rows in several ways, each way is a sheet."""

import csv
import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from functools import partial
from itertools import chain, islice, takewhile
from pathlib import Path

from scenarios.errors import InputError
from scenarios.readers import limits
from scenarios.readers.source import Source
from scenarios.readers.table.json_tables import json_sheets
from scenarios.readers.table.rows import Row, Sheet
from scenarios.readers.table.workbook import workbook_sheets
from scenarios.readers.text import decode, read_bytes
from scenarios.words import counted

_SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", " ": "spaces"}
_DECLARED_SEPARATOR = re.compile(r'"?sep=(.)"?[,;\t]*\n', re.IGNORECASE)
_LONGEST_LINE = 1_000_000
_BLOCK_ROWS = 100
_NOT_READ = {  # by how each begins
    rb"\xd0\xcf\x11\xe0": "an old .xls or a password-protected workbook",
    rb"PK\x03\x04.{26}mimetype": "an OpenDocument file (.ods)",
    rb"PAR1": "a Parquet file",
    rb"ARROW1|FEA1": "an Arrow or Feather file",
    rb"CDF[\x01\x02\x05]": "a NetCDF file",
    rb"\x89HDF": "a NetCDF-4 or HDF5 file",
    rb"GRIB.{3}[\x01\x02]": "a GRIB file",
    rb"MATLAB \d": "a MATLAB file",
    rb"SQLite format": "an SQLite database",
    rb"%PDF": "a PDF document",
    rb"7z\xbc\xaf|Rar!|BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd": "an archive other than zip or gzip",
}


def open_sheets(path: Path, source: Source, section: str) -> list[Sheet]:
    """Return the ways to read a file, told by its content and never by its name."""
    file = path.name
    data = _readable(_unpack(_readable(read_bytes(path), file), file), file)
    if data.startswith(b"PK\x03\x04"):
        return workbook_sheets(data, file)
    text, encoding = decode(data, file, source.encoding, f"set {section}.encoding, or save it as UTF-8 CSV")
    del data
    if not text or text.isspace():
        raise InputError(f"{file} is empty")
    if re.match(r'\s*(\{\s*["}]|\[\s*[\[{\]])', text):
        return json_sheets(text, file)
    if re.match(r'\s*(```|//).*\n\s*(\{\s*"|\[\s*\{)', text):
        raise InputError(f"{file} is JSON inside a code fence or below a comment: remove those lines")
    if re.match(r"\s*<(\?xml|!doctype|html|table)", text, re.IGNORECASE):
        raise InputError(f"{file} is a web page or XML, not a table: download it as CSV")
    declared = _DECLARED_SEPARATOR.match(text)
    separator = source.separator or (declared and declared[1])
    content = text.encode(errors="replace")
    starts, lines = range(0, len(content) - _LONGEST_LINE, _LONGEST_LINE), content.count(b"\n")
    if any(content.find(b"\n", start, start + _LONGEST_LINE) < 0 for start in starts):
        raise InputError(f"{file} has a line of over {_LONGEST_LINE:,} characters: it is not a table")
    guessed = None if source.encoding or encoding.startswith(("utf", "cp1252")) else encoding
    sheet = partial(Sheet, ends_mid_line=not text.endswith("\n"), lines=lines, guessed_encoding=guessed)
    marks = {separator: _SEPARATORS.get(separator, repr(separator))} if separator else _SEPARATORS
    return [
        sheet(f"{encoding}, separated by {name}", partial(_rows, content, mark, file), separator=mark)
        for mark, name in marks.items()
    ]


def _readable(data: bytes, file: str) -> bytes:
    for start, what in _NOT_READ.items():
        if re.match(start, data, re.DOTALL):
            raise InputError(f"{file} is {what}, which is not read: save its table as CSV or .xlsx")
    return data


def _unpack(data: bytes, file: str) -> bytes:
    """Return the one file inside a gzip or zip archive; anything else as it is."""
    try:
        if data.startswith(b"\x1f\x8b"):
            with gzip.open(io.BytesIO(data)) as stream:
                size = stream.seek(limits.MAX_FILE_BYTES + 1)  # measured first, so that nothing large is kept
            _check_unpacked(size, limits.MAX_FILE_BYTES, file)
            return gzip.decompress(data)
        if data.startswith(b"PK\x03\x04"):
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                return _zip_content(archive, file) or data
    except (OSError, EOFError, zlib.error, zipfile.BadZipFile, RuntimeError) as error:
        raise InputError(f"{file} is damaged or cut short ({error}): download or save it again") from None
    return data


def _zip_content(archive: zipfile.ZipFile, file: str) -> bytes | None:
    """Return the archive's only file, or None for a workbook."""
    members = [m for m in archive.infolist() if not m.is_dir() and not m.filename.startswith("__MACOSX")]
    size = sum(member.file_size for member in members)
    if "[Content_Types].xml" in archive.namelist():
        _check_unpacked(size, limits.MAX_WORKBOOK_BYTES, file)
        return None
    if len(members) != 1 or not size:
        held = counted(len(members), "file" if size else "empty file")
        raise InputError(f"{file} is an archive of {held}, not a table: give one CSV or .xlsx")
    _check_unpacked(size, limits.MAX_FILE_BYTES, file)
    with archive.open(members[0]) as stream:
        data = stream.read(size)
    if data.startswith(b"PK\x03\x04"):
        raise InputError(f"{file} holds a workbook or another archive: unpack it first")
    return data


def _check_unpacked(size: int, limit: int, file: str) -> None:
    if size > limit:
        raise InputError(f"{file} unpacks to over the limit of {limit / 1e6:,.0f} MB: save less, as CSV")


def _rows(content: bytes, separator: str, file: str) -> Iterator[Row]:
    return chain.from_iterable(_blocks(content, separator, file))  # faster than yielding each row


def _blocks(content: bytes, separator: str, file: str) -> Iterator[list[Row]]:
    lines = io.TextIOWrapper(io.BytesIO(content), encoding="utf-8", newline="\n")
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=separator != "\t")
    while True:
        line, block, endless = reader.line_num, list[Row](), False
        try:
            block.extend(islice(reader, _BLOCK_ROWS))
        except csv.Error:  # a cell has outgrown the module's limit
            endless = True
        if endless or reader.line_num > line + len(block):
            sound = list(takewhile(lambda row: not _swallows_rows(row, separator), block))
            if endless or len(sound) < len(block):
                line += sum(1 + "".join(row).count("\n") for row in sound)
                raise InputError(f'{file}, line {line + 1}: a quotation mark (") is never closed: remove it')
        if not block:
            return
        yield block


def _swallows_rows(row: Row, separator: str) -> bool:
    """Tell a stray quotation mark, which takes in the rows below, from a remark of several lines."""
    later_lines = (line for cell in row for line in cell.split("\n")[1:] if re.search(r"\d", line))
    return any(line.count(separator) >= max(len(row) - 1, 1) for line in later_lines)
