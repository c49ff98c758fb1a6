"""A user's table as columns that can be read as text or as numbers. Errors name the line."""

import csv
import io
import json
import os
import re
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple, NoReturn

import numpy as np
import pandas as pd

from hetnet_gym import checks
from hetnet_gym.arrays import Array, Floats
from hetnet_gym.readers import names, numbers, outline, source
from hetnet_gym.readers.records import DataWarning

# Before 3.1, pandas rounds the last digit of some floats wrongly unless it is asked not to.
_EXACT_FLOATS = {"float_precision": "round_trip"} if tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1) else {}


class Labels(NamedTuple):
    """A column as text: each row's place in a list of the distinct, cleaned values."""

    codes: Array
    values: list[str]


class Column:
    """One column. Numbers that pandas could parse arrive parsed, and their text is read only if needed."""

    def __init__(self, table: "Table", index: int, header: str, series: "pd.Series[Any]") -> None:
        self.table, self.index, self.header = table, index, header
        self.name = header or f"column {index}"
        self.role = names.role(header)
        self._series = series
        self.parsed = series.dtype.kind in "iuf"

    @cached_property
    def labels(self) -> Labels:
        """The cells as they are written, so that the id 007 stays 007."""
        series = self._series if self._series.dtype == "category" else self.table.reread(self.index)
        codes, raw = pd.factorize(series)
        # factorize gives -1 to a missing value, which picks the "" at the end.
        merged, values = pd.factorize(np.array([*(numbers.clean(source.as_text(v)) for v in raw), ""], object))
        unused = codes.min(initial=0) >= 0 and merged[-1] not in merged[:-1]
        return Labels(merged.astype(np.int32)[codes], list(values[: len(values) - unused]))

    @cached_property
    def kind(self) -> str:
        """What it holds: "number", "stamp", "text" or "absent"."""
        if self.parsed:
            return "number" if self._series.notna().any() else "absent"
        codes, values = self.labels
        present = codes[~np.array([numbers.is_absent(value) for value in values])[codes]]
        return outline.common_kind([values[code] for code in present[:: max(1, len(present) // 200)]])

    @cached_property
    def groups(self) -> tuple[Array, int]:
        """Each row's place among the distinct values, and their count. It needs no text."""
        if not self.parsed:
            return self.labels.codes, len(self.labels.values)
        codes, values = pd.factorize(self._series, use_na_sentinel=False)
        return codes, len(values)

    @cached_property
    def whole(self) -> bool:
        """Whether the column holds whole numbers alone."""
        if not self.parsed:
            return all(re.fullmatch(r"-?\d+([.,]0*)?", value) for value in self.labels.values)
        return bool((self.raw_numbers() % 1 == 0).all())

    def raw_numbers(self) -> Floats:
        """The parsed values."""
        return self._series.to_numpy(np.float64, na_value=np.nan)

    def counts_rows(self) -> bool:
        """Whether it numbers the rows, from 0 or 1."""
        if self.kind != "number" or not self.whole:
            return False
        values = self.table.numbers([self])[0]
        return values[0] in (0, 1) and bool((np.diff(values) == 1).all())

    def refuse(self, row: int, problem: str) -> NoReturn:
        """Raise the error for one cell."""
        value = checks.show(self.labels.values[self.labels.codes[row]])
        raise ValueError(f"{self.table.place(row)}: {value} in the column {checks.show(self.name)} {problem}")

    def require(self, valid: Array, problem: str) -> None:
        """Refuse the first row that is not valid."""
        if not valid.all():
            self.refuse(int(valid.argmin()), problem)


class Table:
    """The rows of data, without any title, header or blank rows."""

    def __init__(self, given: Any, decimal: str | None, encoding: str | None) -> None:
        self.notes: list[str] = []
        self._decimal = decimal and checks.choice("decimal", decimal, (".", ","))
        self._separator = ","
        self._guessed_encoding: str | None = None
        self._parse: Callable[..., pd.DataFrame] | None = None
        if isinstance(given, pd.DataFrame):
            frame, header = _from_frame(given)
            blank = np.zeros(len(frame), bool)
        else:
            frame, header = self._from_file(Path(given).expanduser(), encoding)
            blank = self._blank_rows(frame)
        self.has_header = header is not None
        self._rows = np.flatnonzero(~blank) if blank.any() else None
        self._frame = frame = self._without_blanks(frame)
        self.n_rows = len(frame)
        if not self.n_rows:
            raise ValueError("it holds no data; give at least one row of numbers")
        titles = [*(header or []), *[""] * frame.shape[1]]
        self.all_columns = [Column(self, k, titles[k], series) for k, (_, series) in enumerate(frame.items())]
        self.columns = [column for column in self.all_columns if column.header or column.kind != "absent"]
        for column in self.columns if header else ():
            if column.index >= len(header or ()):
                empty = np.array([not value for value in column.labels.values])[column.labels.codes]
                column.require(empty, "lies beyond the header; name it, or quote values that hold the separator")

    def _from_file(self, path: Path, encoding: str | None) -> tuple[pd.DataFrame, list[str] | None]:
        text = source.read_text(path, encoding)
        self._guessed_encoding = text.guessed_encoding
        self.notes += [text.note] if text.note else []
        stated = re.match(rb'"?sep=(.)"?\n', text.data, re.IGNORECASE)
        data = text.data[stated.end() - 1 :] if stated else text.data
        shape = outline.outline(data, "," if text.from_workbook else stated[1].decode() if stated else None)
        self._separator = shape.separator
        self._records = lambda: outline.records(data, shape.separator, shape.skip)
        numeric = [k for k, kind in enumerate(shape.kinds) if kind == "number"]
        sample = [row.cells[k] for row in shape.sample for k in numeric if k < len(row.cells)]
        mark = self._decimal or numbers.evident_decimal(sample) or ("." if shape.separator == "," else None)
        # Where the sample leaves the decimal mark open, only the whole column's text can settle it.
        quick = set(numeric) if mark and mark != shape.separator else set()
        start = 0
        for _ in range(shape.skip):
            start = data.index(b"\n", start) + 1
        first = next(islice(io.BytesIO(data), shape.sample[0].line - 1, None))
        width = max(len(shape.kinds), first.count(shape.separator.encode()) + 1 if shape.separator != " " else 0)

        def parse(as_text: set[int]) -> pd.DataFrame:
            file = io.BytesIO(data)
            file.seek(start)
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", pd.errors.DtypeWarning)
                warnings.simplefilter("error", pd.errors.ParserWarning)
                frame = pd.read_csv(
                    file,
                    sep=r"\s+" if shape.separator == outline.SPACES else shape.separator,
                    header=None,
                    names=range(width),
                    index_col=False,
                    dtype=dict.fromkeys(as_text, object),  # "category" would turn 007 into 7
                    decimal=mark if mark and quick else ".",
                    keep_default_na=False,
                    na_values={k: ["", "NA", "NaN", "nan"] for k in range(width) if k not in as_text},
                    skip_blank_lines=False,
                    skipinitialspace=True,
                    **_EXACT_FLOATS,
                )
            for k in as_text:
                frame[k] = pd.Categorical.from_codes(*pd.factorize(frame[k]))
            return frame

        text_columns = set(range(width)) - quick
        try:
            frame = parse(text_columns)
            if mixed := {k for k in quick if frame[k].dtype.kind not in "iuf"}:
                frame = parse(text_columns := text_columns | mixed)
        except (pd.errors.ParserError, pd.errors.ParserWarning):
            self._refuse_ragged(width)
        self._parse = lambda index: parse(text_columns | {index})[index]
        if quick and numbers.evident_decimal(sample):
            self._decimal = mark
        return frame, shape.header

    def _refuse_ragged(self, width: int) -> NoReturn:
        row = None
        try:
            for row in self._records():
                if len(row.cells) > width:
                    raise ValueError(
                        f"line {row.line} has {len(row.cells)} values, and the table has {width} columns "
                        f"({checks.show(self._separator.join(row.cells))}); quote values that hold the separator"
                    )
        except csv.Error:
            pass
        where = f", near line {row.line}" if row else ""
        raise ValueError(f"its rows do not line up{where}; look for a stray separator or quotation mark")

    def _blank_rows(self, frame: pd.DataFrame) -> Array:
        blank = np.ones(len(frame), bool)
        for _, series in frame.items():
            if series.dtype == "category":
                empty = [not numbers.clean(value) for value in series.cat.categories]
                blank &= np.array([*empty, True])[series.cat.codes]
            else:
                blank &= series.isna().to_numpy()
            if not blank.any():
                return blank
        if not any(series.dtype == "category" and series.nunique() > 1 for _, series in frame.items()):
            # In a table of numbers alone, a row of NaN is a slot without values, not an empty row.
            blank &= np.fromiter((not row.cells for row in self._records()), bool, len(frame))
        return blank

    def _without_blanks(self, rows: Any) -> Any:
        return rows if self._rows is None else rows.iloc[self._rows]

    def reread(self, index: int) -> Any:
        """One column as it is written."""
        return self._without_blanks(self._parse(index)) if self._parse else self._frame.iloc[:, index]

    def place(self, row: int) -> str:
        """Where a row of data stands in the user's file."""
        row = int(row if self._rows is None else self._rows[row])
        return f"line {next(islice(self._records(), row, None)).line}" if self._parse else f"row {row}"

    def ids(self, texts: Sequence[str]) -> tuple[str, ...]:
        """These texts as ids, with a note if a guessed encoding may have changed them."""
        if self._guessed_encoding and (odd := next((text for text in texts if not text.isascii()), None)):
            self.notes.append(f"read the text as {self._guessed_encoding}; if {odd!r} looks wrong, give encoding")
        return tuple(texts)

    def numbers(self, columns: Sequence[Column]) -> list[Floats]:
        """The values of these columns, with NaN for an absent one."""
        written = [column for column in columns if not column.parsed]
        mark = self._decimal
        if written and not mark:
            mark, doubtful = numbers.settle_decimal([v for c in written for v in c.labels.values], self._separator)
            for column in written:
                column.require(
                    np.array([value != doubtful for value in column.labels.values])[column.labels.codes],
                    'can be read in two ways; give the decimal mark as decimal="." or decimal=","',
                )
        return [self._numbers(column, mark or ".") for column in columns]

    def _numbers(self, column: Column, mark: str) -> Floats:
        if column.parsed:
            values = column.raw_numbers()
        else:
            codes, texts = column.labels
            found = [np.nan if numbers.is_absent(text) else numbers.parse(text, mark) for text in texts]
            column.require(
                np.array([value is not None for value in found])[codes],
                f"is not a number (with the decimal mark {mark!r}); mend it, or leave it empty",
            )
            values = np.array(found, np.float64)[codes]
        column.require(~np.isinf(values), "is not a finite number; mend it, or leave it empty")
        return values

    def choose(self, columns: Any, roles: Sequence[str]) -> dict[str, list[Column]]:
        """The columns that the `columns` keyword gives to each role."""
        if columns is None:
            return {}
        if not isinstance(columns, Mapping):
            raise ValueError(f'columns is {checks.show(columns)}; give a dict such as {{"{roles[0]}": "NAME"}}')
        checks.known_keys("columns key", columns, roles)
        chosen = {
            role: [self._find(item) for item in (given if isinstance(given, list | tuple) else [given])]
            for role, given in columns.items()
            if given is not None
        }
        every = [column for group in chosen.values() for column in group]
        if len(set(every)) < len(every):
            raise ValueError(f"columns is {checks.show(columns)}; give each column one role")
        return chosen

    def _find(self, given: Any) -> Column:
        text = numbers.clean(str(given))
        for same in (lambda name: name == text, lambda name: name.casefold() == text.casefold()):
            found = [column for column in self.all_columns if same(column.name)]
            if len(found) > 1:
                raise ValueError(f"{len(found)} columns are called {text!r}; give its position, counted from 0")
            if found and not isinstance(given, int):
                return found[0]
        if text.isdecimal() and int(text) < len(self.all_columns):
            return self.all_columns[int(text)]
        if found:
            return found[0]
        raise ValueError(f"it has no column {text!r}; {checks.suggest(text, [c.name for c in self.columns[:30]])}")


def ask(what: str, candidates: Sequence[Column], **example: Column) -> NoReturn:
    """Raise the error for an ambiguous role, with the `columns` value that settles it."""
    listed = ", ".join(checks.show(column.name) for column in candidates[:12]) + (
        ", ..." if len(candidates) > 12 else ""
    )
    value = json.dumps({role: c.header or c.index for role, c in example.items()}, ensure_ascii=False)
    raise ValueError(f"cannot tell {what} among {listed}; say which, as in columns='{value}'")


def _from_frame(frame: pd.DataFrame) -> tuple[pd.DataFrame, list[str] | None]:
    numbered = list(frame.columns) == list(range(frame.shape[1]))
    header = [numbers.clean(source.as_text(name[-1] if isinstance(name, tuple) else name)) for name in frame.columns]
    if any(frame.index.names) or frame.index.dtype.kind not in "iu":
        header = [source.as_text(name) for name in frame.index.names] + header
        frame, numbered = frame.reset_index(allow_duplicates=True), False
    return frame, None if numbered else header


@contextmanager
def opened(given: Any, decimal: str | None, encoding: str | None) -> Iterator[Table]:
    """The table of a path or a DataFrame. Errors name the file, and its notes become one warning."""
    name = os.fspath(given) if isinstance(given, str | os.PathLike) else "the table"
    try:
        table = Table(given, decimal, encoding)
        yield table
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None
    if table.notes:
        warnings.warn(f"{name}: {'; '.join(table.notes)}", DataWarning, stacklevel=5)
