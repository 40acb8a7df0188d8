"""Bytes to text, and names that survive a spreadsheet."""

import codecs
import re
import unicodedata
from pathlib import Path

from scenarios.errors import InputError
from scenarios.readers import limits

# UTF-32 first: its little-endian mark starts with UTF-16's.
_MARKS = {
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
    "utf-8": (codecs.BOM_UTF8,),
}
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n", "'")
_FOREIGN_WORD = re.compile(rb"[\x80-\xff]{4}")


def spreadsheet_text(name: str) -> str:
    """Return `name` as written to a table: after an apostrophe, if a spreadsheet could run it."""
    return f"'{name}" if name.startswith(_FORMULA_STARTS) or name != name.strip() else name


def plain_text(cell: str) -> str:
    """Undo `spreadsheet_text`, and compose the accents that macOS keeps apart."""
    name = cell[1:] if cell == spreadsheet_text(cell[1:]) else cell.strip()
    return unicodedata.normalize("NFC", name)


def read_bytes(path: Path, max_bytes: int | None = None) -> bytes:
    """Return a file's content, unless it is absent or too large."""
    max_bytes = max_bytes or limits.MAX_FILE_BYTES
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder: name a file in it")
        size = path.stat().st_size
        if size <= max_bytes:
            with path.open("rb") as stream:
                data = stream.read() if path.is_file() else stream.read(max_bytes + 1)  # a pipe has no size
            size = len(data)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}") from None
    if size > max_bytes:
        raise InputError(f"{path} is over the limit of {max_bytes / 1e6:,g} MB: cut it to what is needed")
    return data


def read_text(path: Path, max_bytes: int | None = None) -> str:
    """Return a file's text, however an editor saved it, with `\\n` ending each line."""
    return decode(read_bytes(path, max_bytes), str(path))[0]


def decode(
    data: bytes, file: str, encoding: str | None = None, fix: str = "save it as UTF-8"
) -> tuple[str, str]:
    """Return the text, with `\\n` ending each line, and the name of its encoding."""
    marked = next((name for name, marks in _MARKS.items() if data.startswith(marks)), None)
    encoding = marked or encoding or _unmarked_encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(f"{file}, line {line}: this is not {encoding} text: {fix}") from None
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(f"{file} is not a text file, or is damaged in line {line}: {fix}")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text, encoding


def _unmarked_encoding(data: bytes) -> str:
    head = data[:4000]
    for name, high in (("utf-16-le", 1), ("utf-16-be", 0)):  # which byte of a pair is the high one
        if head[high::2].count(0) > len(head) / 4 and 0 not in head[1 - high :: 2]:
            return name
    if data.isascii():
        return "utf-8"
    text = data.decode("utf-8", "replace")
    broken = text.count("\ufffd")
    sound = len(text) - len(text.encode("ascii", "ignore")) - broken
    return "utf-8" if sound > 2 * broken or not broken else _code_page(data)  # a stray byte is then named


def _code_page(data: bytes) -> str:
    """Guess a legacy encoding. Detection needs whole foreign words: on a lone `°` or `ä` it errs."""
    if word := _FOREIGN_WORD.search(data):
        from charset_normalizer import from_bytes

        start = data.rfind(b"\n", 0, word.start()) + 1
        sample = data[start : start + 100_000].rsplit(b"\n", 1)[0]
        usual = ["cp1252", "cp1250", "cp1251", "cp932", "gb18030", "cp949", "big5"]
        if match := from_bytes(sample, cp_isolation=usual).best():
            return match.encoding
    if b"\xa1C" in data or b"\xa1F" in data:  # the degree sign of a Macintosh, then of DOS
        return "mac_roman"
    if b"\xf8C" in data or b"\xf8F" in data:
        return "cp850"
    return "latin-1" if re.search(rb"[\x81\x8d\x8f\x90\x9d]", data) else "cp1252"
