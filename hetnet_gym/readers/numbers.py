"""Numbers as spreadsheets spell them."""

import re
import unicodedata
from collections.abc import Iterable

ABSENT = frozenset(
    {"", "na", "n/a", "n.a.", "#n/a", "#na", "<na>", "nan", "-nan", "nat", "null", "\\n", "none", "-", "--", "–", "—"}
    | {"nil", "/0", "no data", "missing"}
)
_OTHER = {".": ",", ",": "."}
_PATTERNS = {
    mark: re.compile(
        rf"([-+]?)(\d*|[1-9]\d{{0,2}}(?:[ '’{other}]\d{{2,3}})*[ '’{other}]\d{{3}})"  # plain, or in thousands
        rf"(?:[{mark}](\d*))?(?:e([-+]?\d+))? ?([%°]?)",
        re.IGNORECASE | re.ASCII,
    )
    for mark, other in _OTHER.items()
}
_INVISIBLE = str.maketrans("\u00a0\u202f", "  ", "\u200b\u200e\u200f\u2060\ufeff")


def clean(text: str) -> str:
    """A cell without its padding, invisible marks, or the guards that keep it text in a spreadsheet."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", text).translate(_INVISIBLE)
    text = text.strip()
    if text[:1] in ("'", "="):
        text = re.sub(r"""^'(?=[-=+@\d])|^="(.*)"$""", lambda match: match[1] or "", text)
    return text


def is_absent(text: str) -> bool:
    """Whether a cleaned cell says that there is no value."""
    return text.lower() in ABSENT


def parse(text: str, decimal: str) -> float | None:
    """The number in a cleaned cell under this decimal mark, or None."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace("\u2212", "-")
    elif text.replace(decimal, "", 1).isdigit():  # by far the commonest case
        return float(text.replace(",", "."))
    match = _PATTERNS[decimal].fullmatch(text)
    if not match or not (match[2] or match[3]):
        return None
    sign, whole, fraction, exponent, unit = match.groups()
    whole = whole if whole.isdigit() else re.sub(r"\D", "", whole)
    return float(f"{sign}0{whole}.{fraction or 0}e{int((exponent or '0')[:6]) - 2 * (unit == '%')}")


def evident_decimal(texts: Iterable[str]) -> str | None:
    """The decimal mark of most of the values that can be read in one way only."""
    votes = 0
    for text in texts:
        if "." in text or "," in text:
            votes += (parse(text, ".") is not None) - (parse(text, ",") is not None)
            if abs(votes) > 100:
                break
    return None if votes == 0 else "." if votes > 0 else ","


def settle_decimal(texts: list[str], separator: str) -> tuple[str, str | None]:
    """The decimal mark, and a value such as 1,234 that leaves it in doubt, if there is one."""
    if evident := evident_decimal(texts):
        return evident, None
    readings = {text: (parse(text, "."), parse(text, ",")) for text in texts}
    doubtful = [text for text, (dot, comma) in readings.items() if None not in (dot, comma) and dot != comma]
    if not doubtful:
        return ".", None
    marks = {mark for mark in _OTHER for text in doubtful if mark in text}
    # Fixed decimals put the mark in every value. Thousands leave the small values without it.
    everywhere = all(dot != comma for dot, comma in readings.values() if dot)
    if separator == "," and (marks == {"."} or not everywhere):
        return ".", None
    if everywhere and (marks == {"."} or (marks == {","} and separator == ";")):
        return marks.pop(), None
    return ".", doubtful[0]
