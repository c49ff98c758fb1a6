"""The largest requests that are served. Each is checked before anything is allocated."""

MAX_CELLS = 100_000
MAX_SLOTS = 100_000
MAX_ENVS = 65_536
MAX_VALUES = 500_000_000  # envs × slots × cells held at once: 6 GB
MAX_DENSITY = 1e12  # users per m²; the penalty for it still fits a float32
MAX_FILE_BYTES = 1 << 30  # on disk, and again after decompression
MAX_TRACE_VALUES = 100_000_000  # slots × cells of one trace


def check_size(n_envs: int, n_slots: int, n_cells: int) -> None:
    """Refuse a batch of episodes that is too large to hold."""
    # Beside its cells, each slot holds four values' worth of network-wide figures.
    if n_envs * n_slots * (n_cells + 4) > MAX_VALUES:
        raise ValueError(
            f"{n_envs:,} envs × {n_slots:,} slots × {n_cells:,} cells is past the limit of "
            f"{MAX_VALUES:,} values; use fewer envs, slots or cells"
        )
