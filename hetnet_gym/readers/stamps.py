"""Dates and clock times as people write them."""

import datetime
import re
from typing import NamedTuple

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
_DATE = (
    r"(?P<y1>\d{4})[-/.年] ?(?P<m1>\d\d?)[-/.月] ?(?P<d1>\d\d?)日?"
    r"|(?P<y2>\d{4})(?P<m2>\d\d)(?P<d2>\d\d)(?=[T _])"
    r"|(?P<a>\d\d?)[-/.] ?(?P<b>\d\d?)[-/.] ?(?P<y3>\d{4}|\d\d)"
    rf"|(?P<d4>\d\d?)(?:st|nd|rd|th|\.)?[-/ ]?(?P<m4>{_WORD}),?[-/ ]?(?P<y4>\d{{4}}|\d\d)"
    rf"|(?P<m5>{_WORD})[- ](?P<d5>\d\d?)(?:st|nd|rd|th)?,?[- ](?P<y5>\d{{4}}|\d\d)"
)
_CLOCK = (
    r"(?P<hour>\d{1,3}?)(?:(?P<mark>[:.h]?)(?P<minute>\d\d)(?:(?P=mark)(?P<second>\d\d(?:[.,]\d+)?))?)?"
    r" ?(?P<half>[ap]\.? ?m\.?)?"
    r" ?(?P<zone>z|[a-z]{3,4})? ?(?:(?P<sign>[-+])(?P<offset_hours>\d\d?):?(?P<offset_minutes>\d\d)?)?"
)
_STAMP = re.compile(
    rf"(?:(?:{_WORD},? )??(?:{_DATE})(?:$|(?:T|,? +(?:at )?|[_:-])(?=\d)))?(?:{_CLOCK})?", re.IGNORECASE
)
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
    match = _STAMP.fullmatch(" ".join(text.split()))
    if not match:
        return None
    part = match.groupdict()
    year = next((part[f"y{k}"] for k in range(1, 6) if part[f"y{k}"]), None)
    if not year and not (part["mark"] in (":", "h") or part["half"]):
        return None  # a bare number
    days: tuple[int | None, int | None] = (None, None)
    if part["a"]:
        days = day_number(year, part["b"], part["a"]), day_number(year, part["a"], part["b"])
    elif year:
        k = next(k for k in (1, 2, 4, 5) if part[f"y{k}"])
        month = part[f"m{k}"].lower()
        days = (day_number(year, _MONTHS.get(month[:4]) or _MONTHS.get(month[:3], month), part[f"d{k}"]),) * 2
    if year and days == (None, None):
        return None
    if part["hour"] is None:
        return Stamp(True, *days, None, None)
    hour, minute, second = (
        int(part["hour"]),
        int(part["minute"] or 0),
        float((part["second"] or "0").replace(",", ".")),
    )
    if minute > 59 or second >= 61 or (year and hour > 24) or (part["half"] and hour > 12):
        return None
    if part["half"]:
        hour = hour % 12 + 12 * (part["half"][0] in "pP")
    offset = 0 if (part["zone"] or "").lower() in ("z", "utc", "gmt") else None
    if part["sign"]:
        offset = int(part["sign"] + "1") * (3600 * int(part["offset_hours"]) + 60 * int(part["offset_minutes"] or 0))
    return Stamp(bool(year), *days, 3600 * hour + 60 * minute + second, offset)


def day_number(year: str | float | None, month: str | float, day: str | float) -> int | None:
    """Days since 1970, or None if there is no such date. Two-digit years are 1970 to 2069."""
    try:
        full = int(year or 0)
        full += 0 if full > 99 else 2000 if full < 70 else 1900
        return datetime.date(full, int(month), int(day)).toordinal() - _EPOCH
    except (ValueError, OverflowError):
        return None
