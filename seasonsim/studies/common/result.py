"""What all results share: their base class, and helpers for their tables and look-ups."""

from abc import abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from typing import TYPE_CHECKING, Any, ClassVar, Protocol, TypeVar

from pydantic import Field

from seasonsim.model.notices import Notice, WithNotices, first_warnings
from seasonsim.model.records import Estimate, Threshold
from seasonsim.model.text import printable, suggest
from seasonsim.simulation.outcomes import Difference, PolicyOutcome, a_year, outcome_row

if TYPE_CHECKING:
    import pandas as pd


class StudyResult(WithNotices):
    """The answer of one study, with all that is needed to report and to reproduce it.

    Attributes
    ----------
    notices, warnings, assumptions
        Fallbacks and doubts that bear on the figures, and what was taken as given.
    inputs
        The scenario, with every table read in and every default filled in.
    command_line
        The command that produced this result, if one did.
    """

    # Every name that `tables` may give, so that a folder can be checked before the work starts.
    table_names: ClassVar[tuple[str, ...]]

    command: str
    name: str
    currency: str
    seasons: int
    replications: int
    seed: int
    survival_target: float
    versions: dict[str, str]
    inputs: dict[str, Any] = Field(repr=False)
    command_line: str | None = None

    @abstractmethod
    def summary(self) -> "pd.DataFrame":
        """Return the main table."""

    @abstractmethod
    def tables(self) -> dict[str, "pd.DataFrame"]:
        """Return every table, by name."""

    def headline(self) -> str:
        """Return the answer in words, where the study has one."""
        return ""

    def other_inputs(self) -> dict[str, dict[str, Any]]:
        """Return any further scenarios that were run, by the name of the file to save each in."""
        return {}

    def to_dict(self) -> dict[str, Any]:
        """Return what `--json` prints: everything but the inputs and the data behind charts."""
        bulk: dict[str, Any] = {"inputs": True, "evidence": True}
        nested = {name: bulk for name, value in self if isinstance(value, StudyResult)}
        return self.model_dump(mode="json", exclude=bulk | nested)

    def __repr__(self) -> str:
        parts = [self.name, self.headline(), repr(self.summary()), *warning_lines(self.notices)]
        return printable("\n".join(part for part in parts if part), keep="\n")

    __str__ = __repr__

    def _repr_html_(self) -> str:
        table = self.summary().to_html(max_rows=60, na_rep="", float_format=_readable)
        notes = "".join(f"<li>{escape(line)}</li>" for line in warning_lines(self.notices))
        # These two classes keep Jupyter from reading dollar signs as mathematics.
        return printable(
            f'<div class="tex2jax_ignore mathjax_ignore"><h4>{escape(self.name)}</h4>'
            f"<p>{escape(self.headline())}</p>{table}<ul>{notes}</ul></div>",
            keep="\n",
        )


def warning_lines(notices: Sequence[Notice]) -> list[str]:
    """Return the warnings that a result shows when it is printed in Python."""
    shown, others = first_warnings(notices)
    more = [f"Its `warnings` have {others:,} of less weight."] if others else []
    return [*(f"Warning: {text}" for text in shown), *more]


def _readable(number: float) -> str:
    return f"{number:,.0f}" if abs(number) >= 1000 else f"{number:.6g}"


def frame(rows: Iterable[Mapping[str, Any]], *index: str) -> "pd.DataFrame":
    """Return rows as a frame, spreading each interval over `x`, `x_low` and `x_high`."""
    import pandas as pd  # Slow to import, and not needed by workers or for `--json`.

    flat_rows = []
    for row in rows:
        flat: dict[str, Any] = {}
        for key, value in row.items():
            if isinstance(value, Estimate | Threshold):
                flat |= {key: value.estimate, f"{key}_low": value.low, f"{key}_high": value.high}
            else:
                flat[key] = value
        flat_rows.append(flat)
    table = pd.DataFrame(flat_rows, columns=None if flat_rows else list(index))
    return table.set_index(list(index)) if index else table


def outcome_summary(outcomes: Iterable[PolicyOutcome]) -> "pd.DataFrame":
    """Return each policy's survival and profit."""
    wanted = (
        "survival",
        "failed_by_cash",
        "failed_by_streak",
        "total_profit",
        "funded_profit_a_year",
    )
    table = frame(map(outcome_row, outcomes), "policy")
    return table[[name for name in table if str(name).startswith(wanted)]]


def difference_table(differences: Iterable[Difference], years: float | None) -> "pd.DataFrame":
    """Return a row for each pair of policies."""
    rows = []
    for difference in differences:
        rows.append(row := {key: value for key, value in difference if value is not None})
        if difference.funded_profit and years:
            row["funded_profit_a_year"] = a_year(difference.funded_profit, years)
    return frame(rows, "a", "b")


class _Named(Protocol):
    @property
    def name(self) -> str: ...


Named = TypeVar("Named", bound=_Named)


def find(records: Iterable[Named], name: str) -> Named:
    """Return the record with a name, or raise `KeyError` with the nearest."""
    by_name = {record.name: record for record in records}
    if name not in by_name:
        raise KeyError(f"nothing is named {name!r}. {suggest(name, by_name)}")
    return by_name[name]
