"""The shape of a text table, from its first rows: the separator, any title, and the header."""

import csv
import io
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from hetnet_gym.readers import geography, names, numbers, stamps

SPACES = " "
_SEPARATORS = ("\t", ";", "|", ",", SPACES)
_SAMPLE_ROWS = 200
_SAMPLE_CELLS = 50_000
_NO_DATA = "it has a header and no data; give at least one row of numbers"


class Row(NamedTuple):
    """A record, without its empty cells at the end."""

    line: int  # counted from 1
    end: int  # the number of lines up to its end
    cells: list[str]


class Outline(NamedTuple):
    """Where a table's data starts, and what its first rows look like."""

    separator: str
    header: list[str] | None
    skip: int  # lines before the data
    kinds: list[str]  # per column: "number", "stamp", "text" or "absent"
    sample: list[Row]  # the first rows of data


def kind(text: str) -> str:
    """What a cleaned cell holds."""
    if numbers.is_absent(text):
        return "absent"
    if numbers.parse(text, ".") is not None or numbers.parse(text, ",") is not None or geography.is_angle(text):
        return "number"
    return "stamp" if stamps.parse(text) else "text"


def common_kind(texts: list[str]) -> str:
    """What most of a column's cells hold. A few strays among numbers or stamps are errors, not text."""
    count = Counter(map(kind, texts))
    del count["absent"]
    return max(("number", "stamp", "text"), key=count.__getitem__) if count else "absent"


def records(data: bytes, separator: str, skip: int = 0, start: int = 0) -> Iterator[Row]:
    """The records after the first `skip` lines, blank ones too, from the one numbered `start`."""
    lines: Iterator[str] = islice(io.TextIOWrapper(io.BytesIO(data), "utf-8", newline="\n"), skip, None)
    if separator == SPACES:
        lines = (line.replace("\t", " ").strip() for line in lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    next(islice(reader, start, start), None)
    before = skip + reader.line_num
    for raw in reader:
        cells = [numbers.clean(cell) for cell in raw]
        while cells and not cells[-1]:
            cells.pop()
        yield Row(before + 1, before := skip + reader.line_num, cells)


def outline(data: bytes, separator: str | None, has_header: bool | None = None) -> Outline:
    """Look at the first rows of UTF-8 text."""
    separator = separator or _find_separator(data)
    try:
        rows = _sample(data, separator)
    except csv.Error as error:
        raise ValueError(f"it is not a table ({error}); look for a quotation mark that is never closed") from None
    if not rows:
        raise ValueError("it is empty; give a table with at least one row of numbers")
    body = rows[min(len(rows) // 2, 20) :]
    width = max(len(row.cells) for row in body)
    kinds = [common_kind([row.cells[k] for row in body[:50] if k < len(row.cells)]) for k in range(width)]
    if not {"number", "stamp"} & set(kinds):
        raise ValueError(
            f"its rows hold no numbers (line {rows[-1].line}: {separator.join(rows[-1].cells)[:60]!r}); "
            "give a table separated by commas, semicolons or tabs"
        )
    if len(rows) == 1 and any(map(names.role, rows[0].cells)):
        raise ValueError(_NO_DATA)
    first = next((k for k, row in enumerate(rows) if _is_data(row, kinds)), len(rows) - 1)
    at = None if has_header is False else _find_header(rows, first, kinds)
    at = first if has_header and at is None else at
    if at is None:
        return Outline(separator, None, rows[first].line - 1, kinds, rows[first:])
    header = rows[at].cells
    header[0] = header[0].removeprefix("#").strip() or header[0]
    if separator == SPACES and header[0] == "#":
        del header[0]
    sample = rows[at + 1 :]
    if not sample:
        raise ValueError(_NO_DATA)
    if all(len(row.cells) == len(header) + 1 for row in sample) and _counts([row.cells[0] for row in sample]):
        header.insert(0, "")  # R leaves the row numbers' column out of the header
    return Outline(separator, header, rows[at].end, kinds + ["absent"] * (len(header) - width), sample)


def _sample(data: bytes, separator: str) -> list[Row]:
    rows = []
    size = 0
    for row in records(data, separator):
        if row.cells:
            rows.append(row)
            size += len(row.cells)
        if len(rows) >= _SAMPLE_ROWS or (size > _SAMPLE_CELLS and len(rows) >= 8):
            break
    return rows


def _find_separator(data: bytes) -> str:
    """The first that splits most rows and leaves a number or a stamp standing alone. A comma comes
    late, as it may be a decimal mark."""
    for separator in _SEPARATORS:
        try:
            rows = _sample(data, separator) if separator.encode() in data[: 1 << 22] else []
        except csv.Error:
            continue
        split = [row for row in rows[len(rows) // 2 :] if len(row.cells) > 1]
        if len(split) > len(rows) / 4 and any(kind(c) in ("number", "stamp") for r in split for c in r.cells[:50]):
            one_name = len(rows[0].cells) == 1 and names.says_load(rows[0].cells[0]) and len(rows[0].cells[0]) < 12
            if separator == "," and one_name and all(len(r.cells) == 2 and "".join(r.cells).isdigit() for r in split):
                return ";"  # one column, with decimal commas
            return "," if separator == SPACES and len(rows[0].cells) == 1 and "," in rows[0].cells[0] else separator
    return ","


def is_footer(cells: list[str], most: int | None) -> bool:
    """Whether a last row is one of totals. With `most`, only if it has no more values than that."""
    filled = [cell for cell in cells if not numbers.is_absent(cell)]
    return (
        bool(filled)
        and names.is_total(filled[0])
        and "stamp" not in map(kind, filled)
        and len(filled) <= (most or len(filled))
    )


def one_column_of_fractions(shape: Outline) -> bool | None:
    """Whether commas that part two whole numbers are decimal marks: None if that cannot be told."""
    rows = [row.cells for row in shape.sample]
    if shape.separator != "," or len(shape.header or ()) > 1 or max(map(len, rows)) != 2:
        return False
    if not all(cell.isdigit() for cells in rows for cell in cells):
        return False
    return any(len(cells[1]) > 1 and cells[1][0] == "0" for cells in rows if len(cells) > 1) or None


def _is_comment(row: Row) -> bool:
    """#DIV/0! and #NAME? are a spreadsheet's errors, not comments."""
    return row.cells[0].startswith("#") and not row.cells[0].endswith(("!", "?"))


def _is_data(row: Row, kinds: list[str]) -> bool:
    """Whether the row looks like those below. One stray word does not make it a header."""
    pairs = [(kind(cell), wanted) for cell, wanted in zip(row.cells, kinds, strict=False)]
    if _is_comment(row) and pairs[0][0] == "text" and kinds[0] != "text":
        return False
    if ("stamp", "stamp") in pairs:
        return len(row.cells) > 1  # a date alone is a title
    matches = pairs.count(("number", "number"))
    strays = [cell for cell, (found, wanted) in zip(row.cells, pairs, strict=False) if found == "text" != wanted]
    if not strays:
        return matches > 0 and ("absent", "stamp") not in pairs
    # Cells may be named by number, but then by whole numbers, after a word for the time.
    numeric = [cell for cell, (found, _) in zip(row.cells, pairs, strict=False) if found == "number"]
    unlike_names = not all(cell.isdigit() for cell in numeric) or pairs[0] == ("number", "number")
    named = ("text", "stamp") in pairs or any(map(names.role, strays))
    return unlike_names and matches >= len(strays) and not named


def _find_header(rows: list[Row], first: int, kinds: list[str]) -> int | None:
    """The header's place among the rows. What stands above it is a title."""
    above = [k for k in range(first) if len(rows[k].cells) >= min(2, len(kinds))]
    full = [k for k in above if len(rows[k].cells) >= len(kinds)]
    if _numbered_header(rows[first:]) and not full:
        return first
    if not full and above and above[-1] == first - 1 and not _is_comment(rows[first - 1]):
        known = sum(bool(names.role(cell)) or names.says_load(cell) for cell in rows[first - 1].cells)
        full = above[-1:] if known or len(rows[first - 1].cells) > 2 else []
    return max(reversed(full), key=lambda k: sum(bool(names.role(cell)) for cell in rows[k].cells), default=None)


def _numbered_header(rows: list[Row]) -> bool:
    """Whether the first of these rows names its columns by number, as pandas does for an array."""
    head = rows[0].cells
    body = rows[1:]
    ids = head[1:] if head[0] == "" else head
    if len(ids) < 2 or not body or not all(cell.isdecimal() for cell in ids) or len(set(ids)) < len(ids):
        return False
    if head[0] == "" and _counts([row.cells[0] for row in body]):
        return True
    if len(ids) > 2 and _counts(ids) and not any(_counts(row.cells, any_start=True) for row in body):
        return True
    # Whole numbers above columns in which hardly any value is whole.
    whole = [cell.isdecimal() for row in body for cell in row.cells]
    return len(whole) >= 20 and sum(whole) < len(whole) / 20 and (len(ids) > 2 or ids == ["0", "1"])


def _counts(cells: list[str], any_start: bool = False) -> bool:
    """Whether the cells count up by one, from 0 or 1."""
    if not all(cell.isdecimal() and len(cell) < 19 for cell in cells):
        return False
    start = int(cells[0])
    return (any_start or start < 2) and [int(cell) for cell in cells] == list(range(start, start + len(cells)))
