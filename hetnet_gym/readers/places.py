"""A table that holds each place in one column, as "48.1,11.5" or as POINT(11.5 48.1)."""

import csv
import re
from contextlib import suppress
from itertools import dropwhile, islice

import numpy as np
import pandas as pd

from hetnet_gym import checks
from hetnet_gym.arrays import Floats
from hetnet_gym.readers import names, numbers, outline
from hetnet_gym.readers.source import Source
from hetnet_gym.readers.text import Text

_NUMBER = r"([-+]?\d{1,12}(?:\.\d+)?)"
_FRACTION = r"([-+]?\d{1,3}\.\d+)"
_POINT = re.compile(rf"(?:SRID=\d+;)?POINT ?Z? ?\( ?{_NUMBER} +{_NUMBER}(?: +[-+\d.]+)? ?\)", re.IGNORECASE | re.ASCII)
_PAIR = re.compile(rf"[(\[]? ?{_FRACTION} ?[,; ] ?{_FRACTION} ?[)\]]?", re.ASCII)
_DEGREES_ACROSS = 2.0
_SAMPLE_ROWS = 20


def split(item: Source) -> Source:
    """The table with two columns in place of that one. Any other table is left as it is."""
    frame = _as_frame(item.content) if isinstance(item.content, Text) else item.content
    if frame is None or not isinstance(frame, pd.DataFrame) or (column := _column_of_places(frame)) is None:
        return item
    name = str(frame.columns[column])
    texts = _texts(frame.iloc[:, column])
    pattern = _POINT if any(map(_POINT.fullmatch, texts[:_SAMPLE_ROWS])) else _PAIR
    values = np.full((len(texts), 2), np.nan)
    for row, text in enumerate(texts):
        if match := pattern.fullmatch(text):
            values[row] = [float(match[1]), float(match[2])]
        elif not numbers.is_absent(text):
            raise ValueError(f"{item.name}: row {row}: {checks.show(text)} in {name!r} is no place like the others")

    notes = item.notes
    axes = _axes_of_points(values) if pattern is _POINT else _axes_of_pairs(name, values)
    if axes is None:
        axes = ("lat", "lon")
        notes += (f"read {name!r} as a latitude, then a longitude; call it lat_lon or lon_lat to say which",)
    others = frame.iloc[:, np.arange(frame.shape[1]) != column]
    return Source(item.name, others.assign(**dict(zip(axes, values.T, strict=True))), notes)


def _texts(column: pd.Series) -> list[str]:
    return [numbers.clean(str(value)) for value in column]


def _as_frame(text: Text) -> pd.DataFrame | None:
    """Under the first separator that leaves a column of places."""
    for separator in "\t;|,":
        with suppress(csv.Error, ValueError):
            if _column_of_places(_rows(text, separator, 1 + _SAMPLE_ROWS)) is not None:
                return _rows(text, separator, None)
    return None


def _rows(text: Text, separator: str, most: int | None) -> pd.DataFrame:
    lines = [row.cells for row in islice(outline.records(text.data, separator), most) if row.cells]
    width = max(map(len, lines[-1:]), default=0)
    header, *rows = dropwhile(lambda cells: len(cells) < width or cells[0].lower().startswith("sep="), lines)  # a title
    if any(len(row) > len(header) for row in rows):
        raise ValueError("a row is wider than the header")
    return pd.DataFrame([row + [""] * (len(header) - len(row)) for row in rows], columns=header)


def _column_of_places(frame: pd.DataFrame) -> int | None:
    """Unless the table has coordinates of the usual kind too."""
    header = [str(name) for name in frame.columns]
    for column in range(min(len(header), 200)):
        texts = [text for text in _texts(frame.iloc[:_SAMPLE_ROWS, column]) if not numbers.is_absent(text)]
        is_points = any(map(_POINT.fullmatch, texts))
        is_pairs = len(header) > 1 and all(map(_PAIR.fullmatch, texts))  # alone, it is two columns of a CSV
        if texts and (is_points or is_pairs) and not re.search(r"\d\.\d", header[column]):
            others = {names.axis_of(name) for name in header[:column] + header[column + 1 :]}
            return None if others & {"lat", "lon", "x", "y"} else column
    return None


def _axes_of_points(values: Floats) -> tuple[str, str]:
    """Well-known text puts the east first, in degrees or in metres."""
    known = values[~np.isnan(values).any(axis=1)]
    within_the_globe = (np.abs(known) <= [180, 90]).all()
    low, high = np.percentile(known, [25, 75], axis=0)
    are_degrees = within_the_globe and (high - low).max() < _DEGREES_ACROSS and (known % 1).any()
    return ("lon", "lat") if are_degrees else ("x", "y")


def _axes_of_pairs(name: str, values: Floats) -> tuple[str, str] | None:
    """By the column's name, or by a value that no latitude has."""
    said = re.findall("lat|lon|lng", name.lower())
    first_is_past_90, second_is_past_90 = np.nanmax(np.abs(values), axis=0) > 90
    if len(said) == 2:
        return ("lat", "lon") if said[0] == "lat" else ("lon", "lat")
    if first_is_past_90 != second_is_past_90:
        return ("lon", "lat") if first_is_past_90 else ("lat", "lon")
    return None
