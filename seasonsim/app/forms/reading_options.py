"""The form that says how to read a file of sales."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from textwrap import shorten
from typing import Any

from pydantic import Field

from seasonsim.app.forms.fields import SECTIONS, SETTINGS, fields_of, in_users_words
from seasonsim.app.forms.remarks import Remarks, row_of, tidied
from seasonsim.app.forms.values import as_text
from seasonsim.estimation.demand import Method
from seasonsim.files.history.options import HistoryOptions
from seasonsim.files.tables.questions import Choice
from seasonsim.files.toml_text import toml_value
from seasonsim.model.options import Option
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
OPTIONS = in_users_words("", OPTIONS)
OPTIONS["season_length"] = replace(
    OPTIONS["season_length"], label="You order once a", help="Each order is for one season"
)
# The keywords of an update, which are fields of the firm's own page.
_OF_UPDATE = {"orders": "Open orders", "balances": "Debtors and creditors", "stock": "In stock"}
_OF_UPDATE |= {key: SETTINGS[f"today.{key}"].label for key in SECTIONS["today"]}
_OF_UPDATE["refit_all"] = "Replace the figures of demand that I changed"
# The options that name a column, each with the words that it takes in place of one.
ROLES: dict[str, dict[str, str]] = {
    "period": {},
    "market": {"none": "None: all sales are one market"},
    "product_column": {"none": "None: add all products up"},
    "units": {"rows": "None: each row is one unit"},
    "price": {"none": "None: read no price"},
    "revenue": {},
    "in_stock": {"none": "None: take sales as demand"},
}


def as_field(option: Option) -> str:
    """Word an option for a page: by the label of its field, with the value to put there."""
    if option.of == "call" and option.option in _OF_UPDATE:
        return f"\u201c{_OF_UPDATE[option.option]}\u201d"
    if option.of == "table":
        return (
            f"{option.option} = {toml_value(option.value or '...')} for this table in a scenario "
            "file"
        )
    key = (
        "one_price"
        if option.option == "price" and isinstance(option.value, int | float)
        else option.option
    )
    field = (SETTINGS if option.of == "scenario" else OPTIONS).get(key)
    label = f"\u201c{field.label if field else key.replace('_', ' ').capitalize()}\u201d"
    if option.value is None:
        return label
    return f"{label} as {as_text(field, option.value) if field else option.value}"


def choice_text(choice: Choice) -> str:
    """Return an answer to a question, with the fields that it would set."""
    fields = ", ".join(as_field(Option(*each)) for each in choice.options.items())
    return f"{choice.text} ({shorten(fields, 90)})"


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
