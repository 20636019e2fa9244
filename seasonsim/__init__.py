"""Which markets to serve and how much to order, so that a firm on a tight budget survives."""

import lazy_loader

# Names load on first use, so that `seasonsim --help` and worker processes start quickly.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
