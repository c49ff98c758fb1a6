"""The largest requests that are served. Each is checked before anything is allocated."""

MAX_CELLS = 100_000
MAX_SLOTS = 100_000
MAX_ENVS = 65_536
MAX_VALUES = 500_000_000  # envs × slots × cells held at once: 6 GB
MAX_DENSITY = 1e12  # users per m²; the penalty for it still fits a float32
MAX_FILE_BYTES = 1 << 30  # on disk, and again after decompression
MAX_CITY_SITES = 61
MAX_CITY_CELLS = 1_000  # small and macro together
MAX_CITY_LINKS = 10_000_000  # cells × points
MAX_TRACE_VALUES = 100_000_000  # slots × cells of one trace


def check_size(n_envs: int, n_slots: int, n_cells: int) -> None:
    """Refuse a batch of episodes that is too large to hold. `n_cells` counts the macro cells too."""
    # Beside its cells, each slot holds three values' worth of network-wide figures.
    if n_envs * n_slots * (n_cells + 3) > MAX_VALUES:
        raise ValueError(
            f"{n_envs:,} envs × {n_slots:,} slots × {n_cells:,} cells, small and macro, is past the limit of "
            f"{MAX_VALUES:,} values; use fewer envs, slots or cells"
        )


def check_slots(n_slots: int, values_per_slot: int, work: str) -> None:
    """Refuse work, such as "solving", on more slots at once than can be held."""
    if n_slots * values_per_slot > MAX_VALUES:
        raise ValueError(
            f"{work} {n_slots:,} slots at once, of {values_per_slot:,} values each, is past the limit of "
            f"{MAX_VALUES:,} values; use fewer envs or slots, or a smaller network"
        )


def check_city(n_cells: int, n_points: int) -> None:
    """Refuse a radio map that is too large to solve in reasonable time."""
    if n_cells > MAX_CITY_CELLS or n_cells * n_points > MAX_CITY_LINKS:
        raise ValueError(
            f"a city of {n_cells:,} cells and {n_points:,} points is past the limit of {MAX_CITY_CELLS:,} cells and "
            f"{MAX_CITY_LINKS:,} links (cells × points); use fewer sites or points"
        )


def check_maps(n_envs: int, links: int) -> None:
    """Refuse a batch of episodes whose own radio maps are too large to hold."""
    if n_envs * links > MAX_VALUES:
        raise ValueError(
            f"{n_envs:,} envs, each with a true map of {links:,} links, is past the limit of {MAX_VALUES:,} values; "
            "use fewer envs, or a smaller city"
        )


def check_file(size: int) -> None:
    """Refuse a file that is too large to hold."""
    if size > MAX_FILE_BYTES:
        raise ValueError(
            f"it holds more than the limit of {MAX_FILE_BYTES:,} bytes, unpacked; keep fewer days or cells"
        )


def check_trace(n_slots: int, n_cells: int) -> None:
    """Refuse a trace that is too large to hold."""
    if n_slots * n_cells > MAX_TRACE_VALUES or n_cells > MAX_CELLS:
        size = f"{n_slots:,} slots × {n_cells:,} cells" if n_cells > 1 else f"{n_slots:,} slots × cells"
        raise ValueError(
            f"{size} is past the limit of {MAX_TRACE_VALUES:,} values and {MAX_CELLS:,} cells; "
            "keep fewer days, or pick some with cells"
        )
