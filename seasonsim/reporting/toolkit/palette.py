"""Colours and marks. A policy has one of each, wherever it appears."""

from dataclasses import dataclass

from seasonsim.reporting.toolkit.document import Key
from seasonsim.studies.common.result import StudyResult

INK, MUTED, GRID = "#1c2430", "#5b6573", "#e4e7eb"
# Okabe and Ito's colour-blind-safe set, with Paul Tol's wine and indigo in place of its black and
# yellow. Marks tell policies apart in grey print, and when there are more than eight.
_COLOURS = ("#0072b2", "#e69f00", "#009e73", "#882255", "#56b4e9", "#d55e00", "#332288", "#cc79a7")
_MARKERS = ("o", "s", "^", "D", "v", "P", "X")


@dataclass(frozen=True)
class Look:
    """A policy's colour, and its matplotlib marker."""

    colour: str
    marker: str


def looks_of(result: StudyResult) -> dict[str, Look]:
    """Return each policy's look, by name."""
    return {
        policy["name"]: Look(_COLOURS[place % len(_COLOURS)], _MARKERS[place % len(_MARKERS)])
        for place, policy in enumerate(result.inputs["policies"])
    }


def policy_keys(result: StudyResult) -> list[Key]:
    """Return a legend entry for each policy."""
    looks = looks_of(result).items()
    return [Key(name, look.colour, "marker", look.marker) for name, look in looks]
