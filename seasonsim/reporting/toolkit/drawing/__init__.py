"""Drawing with matplotlib. This must be imported before any module that draws a chart."""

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
