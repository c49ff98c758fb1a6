"""From a file on disk to UTF-8 text, whatever wrote it."""

import codecs
import csv
import datetime
import gzip
import io
import re
import zipfile
import zlib
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from hetnet_gym import checks, limits

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "gbk", "cp932", "cp949", "cp950"]
_CHUNK = 1 << 24
_SNIFF = 1 << 16


class Text(NamedTuple):
    """A file's content."""

    data: bytes  # UTF-8, with "\n" line ends
    guessed_encoding: str | None = None
    from_workbook: bool = False
    note: str | None = None


def read_text(path: Path, encoding: str | None) -> Text:
    """Decompress, decode, or take a workbook's sheet as CSV."""
    if not path.exists():
        raise FileNotFoundError(f"{path} does not exist; check the path")
    if path.is_dir():
        raise IsADirectoryError(f"{path} is a folder; give a CSV, TSV, gzip or xlsx file")
    _check_size(path.stat().st_size)
    with path.open("rb") as file:
        data = _read_bounded(file)
    if data.startswith(b"\x1f\x8b"):
        try:
            data = _gunzip(data)
        except (OSError, EOFError, zlib.error) as error:
            raise ValueError(f"it is a damaged gzip file ({error}); compress it again") from None
    if data.startswith(b"PK\x03\x04"):
        return _from_workbook(data)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError("it is an old or password-protected Excel file; save it as a plain .xlsx or CSV")
    return _decode(data, encoding)


def _check_size(size: int) -> None:
    if size > limits.MAX_FILE_BYTES:
        raise ValueError(
            f"it holds more than the limit of {limits.MAX_FILE_BYTES:,} bytes, unpacked; keep fewer days or cells"
        )


def _read_bounded(file: Any) -> bytes:
    content = io.BytesIO()
    while chunk := file.read(_CHUNK):
        _check_size(content.tell() + len(chunk))
        content.write(chunk)
    return content.getvalue()


def _gunzip(data: bytes) -> bytes:
    # Measured before it is kept, so that a bomb is refused without taking the memory.
    with gzip.open(io.BytesIO(data)) as file:
        _check_size(file.seek(limits.MAX_FILE_BYTES + 1))
    return gzip.decompress(data)


def _decode(data: bytes, encoding: str | None) -> Text:
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    guessed = None
    try:
        name = marked or encoding or _wide_encoding(data[:_SNIFF])
        if name or not data.isascii():
            try:
                text = data.decode(name or "utf-8")
            except UnicodeDecodeError as error:
                if name:
                    raise
                guessed = _legacy_encoding(data, error.start)
                text = data.decode(guessed)
            data = text.replace("\ufeff", "").encode()
    except (LookupError, TypeError):
        raise ValueError(f'encoding is {checks.show(encoding)}; give a name such as "cp1252"') from None
    except UnicodeError as error:
        raise ValueError(f"its text cannot be decoded ({error}); give its encoding, or save it as UTF-8") from None
    data = data.rstrip(b"\x1a\x00")
    if b"\x00" in data:
        raise ValueError("it is not a text table; give a CSV, TSV, gzip or xlsx file")
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return Text(data, guessed)


def _wide_encoding(head: bytes) -> str | None:
    """UTF-16 with no byte-order mark shows as a zero in every other byte."""
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 > 4 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _legacy_encoding(data: bytes, bad_byte: int) -> str:
    """Western text has a few accents among plain letters. Other scripts come in runs."""
    sample = b"\n".join(line[0] for line in islice(re.finditer(rb"(?m)^.*[\x80-\xff].*$", data), 200))
    lenient = sample.decode(errors="replace")
    if 4 * lenient.count("\ufffd") < sum(not character.isascii() for character in lenient):
        line = data.count(b"\n", 0, bad_byte) + 1
        raise ValueError(f"line {line} has a byte that is not UTF-8, as the rest is; mend it, or give encoding")
    if re.search(rb"[\x80-\xff]{3}", sample):
        from charset_normalizer import from_bytes

        if best := from_bytes(sample, cp_isolation=_CODE_PAGES).best():
            return best.encoding
    return "latin-1" if re.search(rb"[\x81\x8d\x8f\x90\x9d]", data) else "cp1252"


def _from_workbook(data: bytes) -> Text:
    from openpyxl import load_workbook

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            size = sum(member.file_size for member in archive.infolist())
    except zipfile.BadZipFile:
        size = 0  # reported below
    _check_size(size)
    try:
        book = load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        sheets = {sheet.title: _sheet_text(sheet) for sheet in book.worksheets if sheet.sheet_state == "visible"}
    except (zipfile.BadZipFile, zlib.error, KeyError, OSError, SyntaxError, TypeError):
        raise ValueError("it is not a readable .xlsx workbook; unpack it, or save it as .xlsx or CSV") from None
    filled = {title: text for title, text in sheets.items() if text.strip(",\n")}
    title = max(filled, key=lambda title: sum(map(filled[title].count, "0123456789")), default="")
    note = f"read the sheet {title!r}, the fullest of {len(filled)}" if len(filled) > 1 else None
    return Text(filled.get(title, "").encode(), from_workbook=True, note=note)


def _sheet_text(sheet: Any) -> str:
    sheet.reset_dimensions()  # some writers state a wrong extent
    out = io.StringIO()
    writer = csv.writer(out, lineterminator="\n")
    for row in sheet.iter_rows(values_only=True):
        cells = [as_text(value) for value in row]
        while cells and not cells[-1]:
            cells.pop()
        writer.writerow(cells)
        _check_size(out.tell())
    return out.getvalue()


def as_text(value: Any) -> str:
    """A workbook's or a DataFrame's value as a CSV file would hold it."""
    if isinstance(value, datetime.datetime | datetime.date | datetime.time):
        return value.isoformat()
    if isinstance(value, datetime.timedelta):
        seconds = round(value.total_seconds())
        return f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}"
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e18:
        return str(int(value))
    return "" if value is None else str(value)
