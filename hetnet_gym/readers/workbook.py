"""The sheets of an .xlsx workbook, as text."""

import csv
import io
import re
import zipfile
from collections.abc import Iterator
from typing import Any

from hetnet_gym import checks, limits
from hetnet_gym.readers import numbers
from hetnet_gym.readers.text import Text, as_text

# Read-only sheets tell of neither, and the other kind takes ten times the memory.
_MERGED_DOWN = re.compile(rb'mergeCell ref="([A-Z]+)(\d+):\1(\d+)"')
_UNCOMPUTED = re.compile(rb'<c r="(\w+)"(?![^>]*t="str")[^>]*><f[^<]*(?:</f>)?(?:<v ?/>|<v></v>)?</c>')


def chosen(sheet: Any, titles: list[str]) -> list[str]:
    """The titles that the `sheet` keyword means: names, or positions from 0."""
    picks = [
        titles[pick] if type(pick) is int and 0 <= pick < len(titles) else checks.choice("sheet", str(pick), titles)
        for pick in (sheet if isinstance(sheet, list | tuple) else [sheet])
    ]
    if len(set(picks)) < max(len(picks), 1):
        raise ValueError(f"sheet is {checks.show(sheet)}; name each sheet once")
    return picks


def sheets(
    data: bytes, archive: zipfile.ZipFile, sheet: Any, decimal: str | None
) -> Iterator[tuple[str, Text, tuple[str, ...]]]:
    """Each chosen sheet's title, content and notes. By default, the fullest sheet."""
    from openpyxl import load_workbook

    book = load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    if sheet is not None:
        for title in chosen(sheet, [page.title for page in book.worksheets]):
            yield title, *_read(book[title], archive, decimal)
        return
    every = {page.title: _read(page, archive, decimal) for page in book.worksheets if page.sheet_state == "visible"}
    filled = {title: content.data for title, (content, _) in every.items() if content.data.strip(b",\n")}
    title = max(filled, key=lambda title: sum(map(filled[title].count, b"0123456789")), default="")
    content, notes = every.get(title, (Text(b""), ()))
    others = f"read the sheet {title!r}, the fullest of {checks.first_few(list(filled), 8, quoted=True)}"
    yield title, content, (*notes, *[f"{others}; sheet picks one, or a list"] * (len(filled) > 1))


def _read(page: Any, archive: zipfile.ZipFile, decimal: str | None) -> tuple[Text, tuple[str, ...]]:
    from openpyxl.utils import column_index_from_string

    page.reset_dimensions()  # some writers state a wrong extent
    rows = []
    size = 0
    xml = archive.read(page._worksheet_path)
    for row in page.iter_rows(values_only=True):
        rows.append(list(row))
        limits.check_file(size := size + len(row) + 1)
    for letters, first, last in _MERGED_DOWN.findall(xml):
        column = column_index_from_string(letters.decode())
        top, *below = rows[int(first) - 1 : int(last)] or [[]]
        for row in below if len(top) >= column else ():
            row[:] = [*row, *[None] * (column - len(row))]
            row[column - 1] = top[column - 1]
    # Numeric cells are written with the mark of the numbers that were typed as text, so both read rightly.
    mark = decimal or numbers.evident_decimal(
        numbers.clean(cell) for row in rows for cell in row if isinstance(cell, str)
    )
    out = io.StringIO()
    writer = csv.writer(out, lineterminator="\n")
    for row in rows:
        cells = [as_text(value, mark) for value in row]
        while cells and not cells[-1]:
            cells.pop()
        writer.writerow(cells)
        limits.check_file(out.tell())
    blank = [cell.decode() for cell in _UNCOMPUTED.findall(xml)]
    note = f"{len(blank)} formulas have no stored value ({checks.first_few(blank, 3)}); save it from a spreadsheet"
    return Text(out.getvalue().encode(), from_workbook=True, decimal=mark), (note,) if blank else ()
