"""Places as maps write them: GeoJSON, KML, and degrees with minutes, seconds and a hemisphere."""

import json
import re
from typing import Any
from xml.etree import ElementTree

import numpy as np
import pandas as pd

from hetnet_gym import checks
from hetnet_gym.readers import names

_PART = r"(\d+(?:[.,]\d*)?)"
_ANGLE = re.compile(
    rf"""([NSEW]?) ?([-+−]?){_PART}(?:(?: ?[°º˚d:] ?| ){_PART}(?:(?: ?['′’m:] ?| ){_PART})?)?[ °º˚'′’"″”]*([NSEW]?)""",
    re.IGNORECASE,
)
_AXES = ("lat", "lon", "x", "y")
_FARTHEST = 1e9  # a wrong place short of this is named later, with its row
_NOT_KML = "it is XML or HTML, but not plain KML; give a table, such as a CSV file"
_IN_DEGREES = ("CRS84", "4326", "4258", "4269", "4283")


def is_angle(text: str) -> bool:
    """Whether a cell can only be an angle. "12N" may be a name."""
    return bool(re.search(r"[°º˚]|\d[.,: ]\d.*[NSEW]$|^[NSEW] ?\d+[.,: ]\d", text) and _ANGLE.fullmatch(text))


def angle(text: str, hemispheres: str) -> float | None:
    """Degrees, or None. `hemispheres` is "NS" or "EW"."""
    if not (match := _ANGLE.fullmatch(text)):
        return None
    before, sign, *written, after = match.groups()
    parts = [float(part.replace(",", ".")) for part in written if part]
    side = (before + after).upper()
    sound = all(part.is_integer() for part in parts[:-1]) and all(part < 60 for part in parts[1:])
    negative = sign not in ("", "+")
    if not sound or side not in ("", *hemispheres) or (negative and side == hemispheres[0]):
        return None
    return sum(part / 60**k for k, part in enumerate(parts)) * (-1 if negative or side == hemispheres[1] else 1)


def places(data: bytes) -> pd.DataFrame | None:
    """A row per point or area of GeoJSON or KML, with an area at its centre. None for other text."""
    head = data[:200].lstrip()
    try:
        if re.match(rb'\{\s*"|\[\s*[\[{]', head):
            features = _from_geojson(json.loads(data))
        elif re.match(rb"<(\?xml|kml|!doctype|html)", head, re.IGNORECASE):
            features = _from_kml(data)
        else:
            return None
        rows = [row for fields, rings in features for row in _rows(fields, rings)]
    except (
        json.JSONDecodeError,
        ElementTree.ParseError,
        LookupError,
        OverflowError,
        TypeError,
        AttributeError,
        RecursionError,
    ) as error:
        kind = "XML" if head.startswith(b"<") else "JSON"
        raise ValueError(f"it is {kind}, but not whole GeoJSON or KML ({error}); give a table") from None
    return pd.DataFrame(rows)


def _rows(fields: dict[str, Any], rings: list[Any]) -> list[dict[str, Any]]:
    """One for a feature, unless it is several points. Those get its id with /1, /2 and so on."""
    fields = {key: _kept_whole(value) for key, value in fields.items() if names.role(key) not in _AXES}
    if len(rings) < 2 or any(len(ring) > 1 for ring in rings):
        return [fields | dict(zip(("lon", "lat"), _centre(rings), strict=True))]
    id_keys = [key for key in fields if names.role(key) in ("id", "cell") and fields[key] is not None]
    rows = []
    for number, point in enumerate(rings, 1):
        rows += _rows(fields | {key: f"{fields[key]}/{number}" for key in id_keys}, [point])
    return rows


def _kept_whole(value: object) -> object:
    """As text, if a table could not hold it as it is. Beside a null, integers become floats."""
    is_long = isinstance(value, int) and abs(value) >= 2**53
    return str(value) if is_long or isinstance(value, list | dict) else value


def _from_geojson(document: Any) -> list[tuple[dict[str, Any], list[Any]]]:
    if not isinstance(document, dict) or document.get("type") not in ("FeatureCollection", "Feature"):
        raise ValueError("it is JSON, but no GeoJSON FeatureCollection; give a table, such as a CSV file")
    system = (document.get("crs") or {}).get("properties", {}).get("name", _IN_DEGREES[0])
    if not system.endswith(_IN_DEGREES):
        raise ValueError(f"its coordinates are in {system}; export it in WGS 84 degrees")
    found = []
    for feature in document.get("features", [document]):
        fields = feature.get("properties") or {}
        shape = feature.get("geometry") or {}
        if "id" in feature and not any(names.role(key) in ("id", "cell") for key in fields):
            fields = {"id": feature["id"]} | fields
        kind = shape.get("type", "")
        coordinates = shape.get("coordinates", [])
        parts = coordinates if kind.startswith("Multi") else [coordinates]
        rings = [[part] if kind.endswith("Point") else part[0] for part in parts if kind.endswith(("Point", "Polygon"))]
        found.append((fields, rings))
    return found


class _PlainTree(ElementTree.TreeBuilder):
    def doctype(self, name: str, pubid: str | None, system: str | None) -> None:
        raise ValueError(_NOT_KML)  # its entities could expand without bound


def _from_kml(data: bytes) -> list[tuple[dict[str, Any], list[Any]]]:
    if b"<kml" not in data[:4000]:
        raise ValueError(_NOT_KML)
    found = []
    document = ElementTree.fromstring(data.decode(), ElementTree.XMLParser(target=_PlainTree()))
    for mark in document.iterfind(".//{*}Placemark"):
        fields = {"name": name} if (name := mark.findtext("{*}name")) else {}
        fields |= {item.get("name", ""): item.text or "" for item in mark.iterfind(".//{*}SimpleData")}
        fields |= {item.get("name", ""): item.findtext("{*}value", "") for item in mark.iterfind(".//{*}Data")}
        shapes = mark.findall(".//{*}Point/{*}coordinates") or mark.findall(".//{*}outerBoundaryIs//{*}coordinates")
        texts = (re.sub(r"\s*,\s*", ",", shape.text or "") for shape in shapes)
        found.append((fields, [[corner.split(",") for corner in text.split()] for text in texts if text.strip()]))
    return found


def _centre(rings: list[Any]) -> Any:
    """(lon, lat): the centre of area of some polygons, or a point."""
    centres = []
    areas = []
    for ring in rings:
        corners = np.array([corner[:2] for corner in ring], float)
        if corners.shape[1:] != (2,) or (np.abs(corners) > _FARTHEST).any():
            raise TypeError(f"{checks.show(ring)} is no list of longitudes and latitudes")
        here = corners - corners[0]
        there = np.roll(here, -1, axis=0)
        cross = here[:, 0] * there[:, 1] - here[:, 1] * there[:, 0]
        centres.append(corners[0] + (cross @ (here + there) / (3 * cross.sum()) if cross.sum() else here.mean(axis=0)))
        areas.append(abs(cross.sum()))
    return np.average(centres, axis=0, weights=areas if any(areas) else None) if rings else (np.nan, np.nan)
