"""Colours and marks. A policy has one of each, wherever it appears."""

from dataclasses import dataclass
from zlib import crc32

from seasonsim.reporting.toolkit.document import Key
from seasonsim.reporting.toolkit.phrases import PLAIN_NAMES
from seasonsim.studies.common.result import StudyResult

INK, MUTED, GRID = "#1c2430", "#5b6573", "#e4e7eb"
# Okabe and Ito's colour-blind-safe set, with Paul Tol's muted colours in place of its black and
# yellow, and after it. Marks tell policies apart in grey print.
_OF_KINDS = {
    "snp": ("#0072b2", "o"),
    "ra": ("#e69f00", "s"),
    "rm": ("#009e73", "^"),
    "cvar": ("#661100", "X"),
    "survival": ("#882255", "D"),
    "usual": ("#777777", "v"),
    "fixed": ("#56b4e9", "P"),
}
_OF_KINDS |= {PLAIN_NAMES[kind]: look for kind, look in _OF_KINDS.items()}
_COLOURS = ("#d55e00", "#332288", "#cc79a7", "#999933", "#44aa99", "#aa4499", "#117733", "#cc6677")
_MARKERS = ("o", "s", "^", "D", "v", "P", "X")


@dataclass(frozen=True)
class Look:
    """A policy's colour, and its matplotlib marker."""

    colour: str
    marker: str


def looks_of(result: StudyResult) -> dict[str, Look]:
    """Return each policy's look, which follows from its name unless another has taken it."""
    names = [policy["name"] for policy in result.inputs["policies"]]
    looks = {name: Look(*_OF_KINDS[name]) for name in names if name in _OF_KINDS}
    for name in sorted(set(names) - set(looks)):
        code, taken = crc32(name.encode(errors="replace")), {each.colour for each in looks.values()}
        colours = [_COLOURS[(code + step) % len(_COLOURS)] for step in range(len(_COLOURS))]
        colour = next((each for each in colours if each not in taken), colours[0])
        looks[name] = Look(colour, _MARKERS[code % len(_MARKERS)])
    return {name: looks[name] for name in names}


def policy_keys(result: StudyResult) -> list[Key]:
    """Return a legend entry for each policy."""
    looks = looks_of(result).items()
    return [Key(name, look.colour, "marker", look.marker) for name, look in looks]
