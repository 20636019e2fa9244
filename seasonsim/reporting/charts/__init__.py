"""Each chart: its finding in words, its key, and how to draw it on an Axes."""

import os
import sys
from contextlib import suppress

# matplotlib will not load if MPLBACKEND names a backend that is not installed, as Jupyter's may
# not be in the environment of a command that it runs. Charts use no backend, so it is set apart.
if "matplotlib" not in sys.modules and (_backend := os.environ.pop("MPLBACKEND", None)) is not None:
    try:
        import matplotlib

        with suppress(ValueError):
            matplotlib.rcParams["backend"] = _backend
    finally:
        os.environ["MPLBACKEND"] = _backend
