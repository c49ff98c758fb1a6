"""A text file as a DataFrame, with a way back from any row to its line."""

import csv
import io
import re
import warnings
from contextlib import suppress
from itertools import islice
from typing import NoReturn

import numpy as np
import pandas as pd

from hetnet_gym import checks
from hetnet_gym.arrays import Array
from hetnet_gym.readers import numbers, outline
from hetnet_gym.readers.source import Options
from hetnet_gym.readers.text import Text

# Before 3.1, pandas rounds the last digit of some floats wrongly unless it is asked not to.
_EXACT_FLOATS = {"float_precision": "round_trip"} if tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1) else {}
_CHUNK = 100_000
_ABSENT = ["NaN", *numbers.ABSENT, *map(str.upper, numbers.ABSENT), *map(str.title, numbers.ABSENT)]


def _end_of_content(data: bytes, blank: bytes) -> int:
    """`len(data.rstrip(blank))`, without a copy of the whole file."""
    for end in range(len(data), 0, -_CHUNK):
        start = max(end - _CHUNK, 0)
        if content := data[start:end].rstrip(blank):
            return start + len(content)
    return 0


class DelimitedFile:
    """pandas parses the columns of plain numbers, which is quick. The others arrive as categories of text."""

    def __init__(self, text: Text, options: Options, notes: list[str], footer_cells: int | None) -> None:
        self.text = text
        decimal = options.decimal or text.decimal
        stated = re.match(rb'"?sep=(.)"?\n', text.data, re.IGNORECASE)
        self._data = text.data[stated.end() - 1 :] if stated else text.data
        known = "," if text.from_workbook else stated[1].decode() if stated else None
        shape = outline.outline(self._data, known, options.header)
        fractions = not known and decimal != "." and outline.one_column_of_fractions(shape)
        if fractions or (fractions is None and decimal):
            shape = outline.outline(self._data, ";", options.header)
            decimal = ","
        elif fractions is None:
            notes.append(
                "read two columns of whole numbers, but it may be one with decimal commas; "
                'say which with decimal="." or decimal=","'
            )
        if self._drop_footer(shape.separator, notes, footer_cells):
            shape = outline.outline(self._data, shape.separator, options.header)
        self.separator = shape.separator
        self.header = shape.header
        self._skip = shape.skip

        numeric = {k for k, kind in enumerate(shape.kinds) if kind == "number"}
        sample = (cell for row in shape.sample for k, cell in enumerate(row.cells) if k in numeric)
        self.decimal = decimal or numbers.evident_decimal(sample)
        mark = self.decimal or ("." if self.separator == "," else None)
        # Where the first rows leave the decimal mark open, only the whole column's text can settle it.
        quick = numeric if mark and mark != self.separator else set()
        self._mark = mark if mark and quick else "."
        first = next(islice(io.BytesIO(self._data), shape.sample[0].line - 1, None))
        trailing = 0 if self.separator == outline.SPACES else first.count(self.separator.encode()) + 1
        self._width = max(len(shape.kinds), trailing)

        self._as_text = set(range(self._width)) - quick
        self.frame = self._parse(self._as_text)
        if mixed := {k for k in quick if self.frame[k].dtype.kind not in "iuf"}:
            self._as_text |= mixed
            self.frame = self._parse(self._as_text)

    def _drop_footer(self, separator: str, notes: list[str], most: int | None) -> bool:
        """Rows of totals at the end. A word that opens other rows too is a cell's name."""
        size = len(self._data)
        blank = b" \t\n" + separator.encode()
        while (end := _end_of_content(self._data, blank)) > 0:
            start = self._data.rfind(b"\n", 0, end) + 1
            line = self._data[start:end]
            cells = next(outline.records(line, separator)).cells if len(line) < _CHUNK else []
            opening = b"\n" + line.split(separator.encode())[0] + separator.encode()
            if not outline.is_footer(cells, most) or (cells[0] and opening in self._data[: start - 1]):
                break
            notes.append(f"left out the row of totals at the end ({checks.show(line.decode())})")
            self._data = self._data[:start]
        return len(self._data) < size

    def as_written(self, index: int) -> "pd.Series":
        """One column as text."""
        return self._parse(self._as_text | {index})[index]

    def record(self, row: int) -> outline.Row:
        """A row of the frame, as the file has it."""
        return next(outline.records(self._data, self.separator, self._skip, start=row))

    def blank_rows(self) -> Array:
        """Which rows of the frame are empty."""
        blank = np.ones(len(self.frame), bool)
        labelled = False
        for index, series in self.frame.items():
            if index in self._as_text:
                rows = series[blank].cat.remove_unused_categories()
                empty = [not numbers.clean(value) for value in rows.cat.categories]
                blank[blank] = np.array([*empty, True])[rows.cat.codes]
                labelled |= len(empty) > 1
            else:
                blank &= series.isna().to_numpy()
            if not blank.any():
                return blank
        if not labelled:  # in a table of numbers alone, a row of NaN is a slot without values
            records = outline.records(self._data, self.separator, self._skip)
            blank &= np.fromiter((not row.cells for row in records), bool, len(blank))
        return blank

    def _parse(self, as_text: set[int]) -> pd.DataFrame:
        file = io.BytesIO(self._data)
        for _ in range(self._skip):
            file.readline()
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pd.errors.DtypeWarning)
            warnings.simplefilter("error", pd.errors.ParserWarning)
            try:
                frame = pd.read_csv(
                    file,
                    sep=r"\s+" if self.separator == outline.SPACES else self.separator,
                    header=None,
                    names=range(self._width),
                    index_col=False,
                    dtype=dict.fromkeys(as_text, object),  # "category" would turn 007 into 7
                    decimal=self._mark,
                    keep_default_na=False,
                    na_values={k: _ABSENT for k in range(self._width) if k not in as_text},
                    skip_blank_lines=False,
                    skipinitialspace=True,
                    **_EXACT_FLOATS,
                )
            except (pd.errors.ParserError, pd.errors.ParserWarning):
                self._refuse_ragged()
        for k in as_text:
            frame[k] = pd.Categorical.from_codes(*pd.factorize(frame[k]))
        return frame

    def _refuse_ragged(self) -> NoReturn:
        where = ""
        with suppress(csv.Error):
            for row in outline.records(self._data, self.separator, self._skip):
                where = f", near line {row.line}"
                if len(row.cells) > self._width:
                    raise ValueError(
                        f"line {row.line} has {len(row.cells)} values, and the table has {self._width} columns "
                        f"({checks.show(self.separator.join(row.cells))}); quote values that hold the separator"
                    ) from None
        raise ValueError(f"its rows do not line up{where}; look for a stray separator or quotation mark") from None
