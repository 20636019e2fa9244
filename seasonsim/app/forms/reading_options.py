"""The form that says how to read a file of sales."""

import re
from collections.abc import Mapping, Sequence
from textwrap import shorten
from typing import Any

from pydantic import Field

from seasonsim.app.forms.draft import Remarks, row_of, tidied
from seasonsim.app.forms.fields import fields_of
from seasonsim.app.forms.values import as_text
from seasonsim.estimation.demand import Method
from seasonsim.files.history.options import HistoryOptions
from seasonsim.files.tables.questions import Choice, as_flags
from seasonsim.model.settings.validation import COMMON, NonNegative, Settings, SettingsError


class _OnePrice(Settings):
    """The number that `price` may be, kept apart from the column that it may name."""

    one_price: NonNegative | None = Field(
        default=None,
        title="Or one price for all",
        description="You can change each later",
        json_schema_extra=COMMON,
    )


_GROUPS = (_OnePrice, HistoryOptions, Method)
OPTIONS = {key: field for group in _GROUPS for key, field in fields_of(group).items()}
# The options that name a column, each with the words that it takes in place of one.
ROLES: dict[str, dict[str, str]] = {
    "period": {},
    "market": {"none": "None: all sales are one market"},
    "product_column": {"none": "None: add all products up"},
    "units": {"rows": "None: each row is one unit"},
    "price": {"none": "None: read no price"},
    "revenue": {},
}


def without_flags(text: str) -> str:
    """Return a reader's message with each flag of the command line called by its field's label."""

    def label(flag: re.Match[str]) -> str:
        key = flag[1].replace("-", "_")
        return f"\u201c{OPTIONS[key].label}\u201d" if key in OPTIONS else flag[0]

    text = text.replace("--absent-as-missing", "--absent-as-zero no")
    return re.sub(r"(?<!\S)--([a-z-]+)", label, text)


def choice_text(choice: Choice) -> str:
    """Return an answer to a question, with the fields that it would set."""
    return f"{choice.text} ({shorten(without_flags(as_flags(choice.options)), 90)})"


def texts_of(options: Mapping[str, Any]) -> dict[str, str]:
    """Return the form that gives these options."""
    is_one = isinstance(options.get("price"), float | int)
    return row_of(
        OPTIONS, {"one_price" if is_one and k == "price" else k: v for k, v in options.items()}
    )


def submitted(pairs: Sequence[tuple[str, str]]) -> dict[str, str]:
    """Return the text of each option. The columns chosen for one role are joined."""
    texts = {}
    for key, field in OPTIONS.items():
        if given := [tidied(text) for name, text in pairs if name == key and text.strip()]:
            is_joined = key in ROLES and field.takes_list
            texts[key] = as_text(field, [*dict.fromkeys(given)]) if is_joined else given[-1]
    return texts


def options_of(texts: Mapping[str, str]) -> tuple[dict[str, Any], Remarks]:
    """Return the keywords of `fit` that a form gives, and whatever is wrong with them."""
    remarks = Remarks()
    options = remarks.read(OPTIONS, texts)
    for settings in _GROUPS:
        try:
            settings(**{key: options[key] for key in options if key in settings.model_fields})
        except SettingsError as error:
            remarks.errors = {
                str(path[0]): cause for path, cause in error.problems
            } | remarks.errors
    price = options.pop("one_price", None)
    if price is not None and options.setdefault("price", price) != price:
        remarks.errors["one_price"] = "Give either this or a column of prices"
    return options, remarks
