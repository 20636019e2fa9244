"""How far real demand typically strays from a fitted forecast. `docs/calibration.md` derives it."""

from seasonsim.model.settings.sections import Doubt

TYPICAL_DRIFT = 0.3
TYPICAL_DOUBT = Doubt(level=0.05, spread=0.3)
