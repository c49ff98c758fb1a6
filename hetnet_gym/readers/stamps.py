"""Dates and clock times as people write them.

A pattern reads the numeric forms, where day and month must be settled over a whole column. dateutil reads the rest.
"""

import datetime
import re
from functools import lru_cache
from typing import NamedTuple

from dateutil import parser

_MONTHS = {
    name: number
    for number, names in enumerate(
        (
            *("jan ene gen", "feb fév", "mar mär mrz", "apr avr abr", "may mai mag mei", "jun juin giu"),
            *("jul juil lug", "aug aoû ago", "sep set", "oct okt ott", "nov", "dec dez déc dic"),
        ),
        1,
    )
    for name in names.split()
}
_WORD = r"[^\W\d_]{3,10}\.?"
_DAY = r"\d\d?(?:st|nd|rd|th|\.)?"
_DATE = (
    r"(?P<y1>\d{4})[-/.年] ?(?P<m1>\d\d?)[-/.月] ?(?P<d1>\d\d?)日?"
    r"|(?P<y2>\d{4})(?P<m2>\d\d)(?P<d2>\d\d)(?=[T _])"
    r"|(?P<a>\d\d?)[-/.] ?(?P<b>\d\d?)[-/.] ?(?P<y3>\d{4}|\d\d)"
    rf"|(?P<named>(?:{_DAY}[-/ ]?{_WORD}|{_WORD}[- ]{_DAY}),?[-/ ]?(?:\d{{4}}|\d\d))"
)
_CLOCK = (
    r"(?P<hour>\d{1,3}?)(?:(?P<mark>[:.h]?)(?P<minute>\d\d)(?:(?P=mark)(?P<second>\d\d(?:[.,]\d+)?))?)?"
    r" ?(?P<half>[ap]\.? ?m\.?)?"
    r" ?(?P<zone>z|[a-z]{3,5})? ?(?:(?P<sign>[-+])(?P<offset_hours>\d\d?):?(?P<offset_minutes>\d\d)?)?"
)
_STAMP = re.compile(
    rf"(?:(?:{_WORD},? )??(?:{_DATE})(?:$|(?:T|,? +(?:at )?|[_:-])(?=\d)))?(?:{_CLOCK})?", re.IGNORECASE
)
_REMARK = re.compile(r"(?<=\d) ?(?:\[[\w/+-]+\]|\([A-Za-z ]+\)|[A-Z][a-z]+/[A-Za-z_/]+)$")  # a zone's long name
_ZONES = {"z": 0, "utc": 0, "gmt": 0, "bst": 3600}  # any other name leaves the wall clock as it is
_EPOCH = datetime.date(1970, 1, 1).toordinal()


class Stamp(NamedTuple):
    """A cell's date, clock time and offset. Each is None where the cell has none."""

    dated: bool
    day_first: int | None  # days since 1970, if the date exists when read day first
    month_first: int | None  # the same, read month first; equal where the order is not in question
    clock: float | None  # seconds since midnight
    offset: int | None  # seconds ahead of UTC


def parse(text: str) -> Stamp | None:
    """The stamp in a cleaned cell, or None."""
    text = _REMARK.sub("", " ".join(text.split()))
    match = _STAMP.fullmatch(text)
    if not match:
        moment = _by_dateutil(text) if re.search(r"\d:\d\d", text) else None
        return parse(moment.isoformat()) if moment else None
    part = match.groupdict()
    year = next((part[key] for key in ("y1", "y2", "y3", "named") if part[key]), None)
    if not year and not (part["mark"] in (":", "h") or part["half"]):
        return None  # a bare number
    days: tuple[int | None, int | None] = (None, None)
    if part["a"]:
        days = day_number(year, part["b"], part["a"]), day_number(year, part["a"], part["b"])
    elif part["named"]:
        date = _by_dateutil(" ".join(re.findall(r"\d+|[^\W\d_]{3,}", part["named"])))
        days = (date and day_number(date.year, date.month, date.day),) * 2  # type: ignore[assignment]
    elif year:
        k = 1 if part["y1"] else 2
        days = (day_number(year, part[f"m{k}"], part[f"d{k}"]),) * 2
    if year and days == (None, None):
        return None
    if part["hour"] is None:
        return Stamp(True, *days, None, None)
    hour = int(part["hour"])
    minute = int(part["minute"] or 0)
    second = float((part["second"] or "0").replace(",", "."))
    if minute > 59 or second >= 61 or (year and hour > 24) or (part["half"] and hour > 12):
        return None
    if part["half"]:
        hour = hour % 12 + 12 * (part["half"][0] in "pP")
    offset = _ZONES.get((part["zone"] or "").lower())
    if part["sign"]:
        offset = int(part["sign"] + "1") * (3600 * int(part["offset_hours"]) + 60 * int(part["offset_minutes"] or 0))
    return Stamp(bool(year), *days, 3600 * hour + 60 * minute + second, offset)


@lru_cache(maxsize=4096)
def _by_dateutil(text: str) -> datetime.datetime | None:
    """A whole date with a month's name, in any order, as ctime and Java write it."""
    text = re.sub(r"(?:GMT|UTC)(?=[-+]\d)", "", text)  # dateutil would turn the sign around
    months = [
        (word, _MONTHS.get(word[:4].lower()) or _MONTHS.get(word[:3].lower())) for word in re.findall(_WORD, text)
    ]
    for word, month in [(word, month) for word, month in months if month][-1:]:
        plain = text.replace(word, f" {parser.parserinfo.MONTHS[month - 1][0]} ")
        try:  # two defaults show whether any part of the date was made up
            first, second = (
                parser.parse(
                    plain, default=default, tzinfos=lambda name, ahead: ahead or _ZONES.get(str(name).lower(), ahead)
                )
                for default in (datetime.datetime(2000, 1, 1), datetime.datetime(2004, 1, 2))
            )
        except (ValueError, OverflowError):
            return None
        return first if first == second else None
    return None


def day_number(year: str | float | None, month: str | float, day: str | float) -> int | None:
    """Days since 1970, or None if there is no such date. Two-digit years are 1970 to 2069."""
    try:
        full = int(year or 0)
        full += 0 if full > 99 else 2000 if full < 70 else 1900
        return datetime.date(full, int(month), int(day)).toordinal() - _EPOCH
    except (ValueError, OverflowError):
        return None
