"""The `hetnet-gym` command: one module per subcommand. Its flags are public, and its Python names are not."""

import os

# Before NumPy is loaded. Our matrices are small, and the cores are better spent on `--jobs`.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
