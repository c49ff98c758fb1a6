"""Users' files, as people save them. pandas is loaded only when a file is read."""

from collections.abc import Mapping, Sequence
from typing import Any

from hetnet_gym.readers.records import Sites, Traffic


def read_traffic(
    source: Any,
    *,
    columns: Mapping[str, Any] | None = None,
    slot_minutes: float | None = None,
    sum_repeats: bool = False,
    day_first: bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Traffic:
    """Read a long or wide table of loads: a CSV, TSV, gzip or xlsx file, a (T, M) array or a DataFrame.

    Every keyword settles something that is otherwise found from the file:

    - `columns`: a name or a position for any of "time", "cell", "load" and "macro". "time" may list
      a date column and an hour column; "load" may list the cells' columns of a wide table.
    - `slot_minutes`: the slot length, for a table without clock times.
    - `sum_repeats`: add up rows with the same time and cell instead of refusing them.
    - `day_first`: whether 1/2/2024 is 1 February.
    - `decimal`: "." or ",".
    - `encoding`: such as "cp1251".
    """
    from hetnet_gym.readers import traffic

    return traffic.read(source, columns, slot_minutes, sum_repeats, day_first, decimal, encoding)


def read_sites(
    source: Any,
    centre: Sequence[float] | None = None,
    *,
    columns: Mapping[str, Any] | None = None,
    params: Any = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Sites:
    """Read a site list with x and y in metres, or latitude and longitude: a file, an (M, 2) array of
    metres or a DataFrame. Sites outside the macro cell of `params` are dropped.

    - `centre`: the macro station, as (lat, lon) or (x, y). By default the centre of the sites, except
      for metres that are already measured from a macro station among them.
    - `columns`: a name or a position for any of "id", "x", "y", "lat", "lon", "density" and "users".
    - `decimal`, `encoding`: as in `read_traffic`.
    """
    from hetnet_gym.readers import sites

    return sites.read(source, centre, columns, params, decimal, encoding)
