"""How far real demand typically strays from a steady forecast. `docs/calibration.md` derives it."""

from seasonsim.model.settings.sections import Doubt

TYPICAL_DRIFT = 0.45
TYPICAL_DOUBT = Doubt(level=0.1, spread=0.3, growth=0.01)
