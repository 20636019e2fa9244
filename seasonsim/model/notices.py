"""Warnings, assumptions and readers' notes, as data."""

import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias, TypeVar, get_args

from pydantic import Field, JsonValue, model_validator

from seasonsim.model.errors import SeasonsimWarning
from seasonsim.model.options import Option
from seasonsim.model.records import Record
from seasonsim.model.text import printable

Weight: TypeAlias = Literal["decisive", "minor", "background"]


class Notice(Record):
    """A doubt, a fallback or an assumption. Every result has a list of them, as `notices`.

    Attributes
    ----------
    code : str
        What kind of notice it is, such as "idle_seasons". Match on this, since `text` may be
        reworded in a later release.
    weight : {"decisive", "minor", "background"}
        A decisive one could change the decision, and is on every first screen. Those and the minor
        ones are a result's `warnings`. The rest are its `assumptions`.
    text : str
        The notice in words.
    policy : str or None
        The name of the policy that it concerns, if only one.
    values : dict
        The figures and names in it.
    remedy
        None, or the `option` to set and its `value`. Its `of` is "call" for a keyword of the
        function that was called, "scenario" for a setting, and "table" for an option of a table.
    """

    code: str
    weight: Weight
    text: str
    policy: str | None = None
    values: dict[str, JsonValue] = Field(default={})
    remedy: Option | None = None


@dataclass(frozen=True)
class NoticeFactory:
    """Makes notices of one weight. Other keywords are their values."""

    weight: Weight

    def __call__(
        self,
        code: str,
        text: str,
        policy: str | None = None,
        remedy: Option | None = None,
        **values: Any,
    ) -> Notice:
        return Notice(
            code=code, weight=self.weight, text=text, policy=policy, values=values, remedy=remedy
        )


decisive = NoticeFactory("decisive")
minor = NoticeFactory("minor")
background = NoticeFactory("background")

TAKEN_AS_RIGHT = background(
    "forecast_taken_as_right",
    "This takes the forecast as exactly right for ever, since the scenario has no drift or doubt.",
)


def lessened(notice: Notice, before: str = "") -> Notice:
    """Return a notice that is at most minor, with any words `before` its own."""
    weight = "minor" if notice.weight == "decisive" else notice.weight
    return notice.model_copy(update={"weight": weight, "text": before + notice.text})


def distinct(notices: Iterable[Notice]) -> list[Notice]:
    """Return each notice once, as it first came."""
    first: dict[str, Notice] = {}
    for notice in notices:
        first.setdefault(notice.text, notice)
    return list(first.values())


def weighed(notices: Iterable[Notice], *weights: Weight) -> list[str]:
    """Return the texts of the notices that have some weights, in the order of those."""
    given = list(notices)
    return [each.text for weight in weights for each in given if each.weight == weight]


def notice_fields(notices: Iterable[Notice]) -> dict[str, Any]:
    """Return the three fields in which a result keeps its notices."""
    kept = sorted(distinct(notices), key=lambda each: get_args(Weight).index(each.weight))
    warned = weighed(kept, "decisive", "minor")
    return {"notices": kept, "warnings": warned, "assumptions": weighed(kept, "background")}


def warn_of(notices: Iterable[Notice], stacklevel: int = 2) -> None:
    """Issue a `SeasonsimWarning` for each notice that is a warning."""
    for notice in distinct(notices):
        if notice.weight != "background":
            warning = SeasonsimWarning(printable(notice.text))
            warning.notice = notice
            warnings.warn(warning, stacklevel=stacklevel + 1)


class WithNotices(Record):
    """A result with its `notices`, whose texts are also its `warnings` and `assumptions`."""

    warnings: list[str]
    assumptions: list[str]
    notices: list[Notice] = Field(repr=False)

    @model_validator(mode="before")
    @classmethod
    def _from_texts(cls, saved: Any) -> Any:
        """Give notices to a run saved before version 1.8. It does not say which warnings matter."""
        if not isinstance(saved, dict) or "notices" in saved:
            return saved
        notices = [decisive("saved", text) for text in saved.get("warnings", ())]
        notices += [
            TAKEN_AS_RIGHT if text == TAKEN_AS_RIGHT.text else background("saved", text)
            for text in saved.get("assumptions", ())
        ]
        return saved | {"notices": notices}


Noticed = TypeVar("Noticed", bound=WithNotices)


def with_notices(result: Noticed, notices: Iterable[Notice]) -> Noticed:
    """Return a result with more notices, before its own."""
    return result.model_copy(update=notice_fields([*notices, *result.notices]))


def first_warnings(notices: Sequence[Notice]) -> tuple[list[str], int]:
    """Return the warnings that could change the decision, and how many others there are."""
    return weighed(notices, "decisive"), len(weighed(notices, "minor"))
