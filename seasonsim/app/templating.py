"""The app's templates, which share a report's macros and escape all text as it does."""

import re
from base64 import b64encode
from functools import cache

from jinja2 import ChoiceLoader, Environment, PackageLoader

from seasonsim.app.forms.draft import Draft
from seasonsim.app.forms.fields import LABELS, Field, place_of
from seasonsim.app.forms.values import as_read, as_text, as_value, quoted
from seasonsim.files.runs import PAGE, WORKBOOK
from seasonsim.model.text import listing
from seasonsim.reporting.html import environment
from seasonsim.studies.common.wording import date_text

_NAMES_FROM = dict.fromkeys(("product", "products", "only_product"), "products")
_NAMES_FROM |= dict.fromkeys(("markets", "lost_markets", "serving", "only_market"), "markets")
# The library names a setting by its key, which no page shows. A name in quotes is the user's.
_KEY = re.compile(r"(?<!['.\w])[a-z]+(?:_[a-z]+)+(?!['\w])")
# The notes of an update, or of other sales, that the user may need to act on.
_OF_A_CHANGE = (
    *("order_placed", "orders_due_today", "orders_carried_forward", "orders_became_balances"),
    *("balances_carried_forward", "figures_not_given", "next_season_moved", "prices_differ"),
    *("rows_not_in_export", "rows_left", "season_length_changed"),
)


@cache
def _templates() -> Environment:
    loaders = [PackageLoader("seasonsim.app"), PackageLoader("seasonsim.reporting")]
    templates = environment().overlay(loader=ChoiceLoader(loaders))
    templates.filters = templates.filters | {
        "base64": lambda text: b64encode(text.encode()).decode(),
        "sentence": sentence,
        "default_text": _default_text,
        "as_text": as_text,
        "as_read": as_read,
        "labelled": labelled,
        "listing": listing,
        "quoted": quoted,
        "names": _names,
        "is_a_date": lambda text: not text or re.fullmatch(r"\d{4}-\d\d-\d\d", text),
        "moment": lambda when: f"{date_text(when.astimezone())}, {when.astimezone():%H:%M}",
    }
    own = {"place_of": place_of, "names_for": _names_for, "zip": zip, "looks": {}}
    own |= {"of_any_study": (PAGE, WORKBOOK), "of_a_change": _OF_A_CHANGE}
    templates.globals = {**templates.globals, **own}
    return templates


def _default_text(field: Field) -> str:
    return as_text(field, field.default)


def _names(field: Field, text: str) -> list[str]:
    return list(as_value(field, text, [])) if text else []


def _names_for(draft: Draft, field: Field) -> list[str]:
    """Return the firm's own names that a field chooses among, if it does."""
    return draft.names(_NAMES_FROM[field.key]) if field.key in _NAMES_FROM else []


def labelled(text: str) -> str:
    """Return a text of the library's with each setting called as its field is."""
    return _KEY.sub(lambda x: f"\u201c{LABELS[x[0]]}\u201d" if x[0] in LABELS else x[0], text)


def sentence(text: str) -> str:
    """Return a cause, which the library writes to follow a place, fit to stand alone."""
    if text.startswith("is missing and has no default"):
        return "Needs a value."
    text = labelled(text)
    # Any other first word may be a name of the user's, whose case must stay.
    if text.startswith(
        ("is ", "must ", "has ", "needs ", "cannot ", "does ", "applies ", "gives ")
    ):
        text = f"This {text}"
    return text if text.endswith((".", "?")) else f"{text}."


def rendered(template: str, /, **values: object) -> str:
    """Return a template filled in."""
    return _templates().get_template(template).render(values)
