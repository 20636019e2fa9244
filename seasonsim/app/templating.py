"""The app's templates, which share a report's macros and escape all text as it does."""

from base64 import b64encode
from functools import cache

from jinja2 import ChoiceLoader, Environment, PackageLoader

from seasonsim.app.forms.fields import Field, place_of
from seasonsim.app.forms.values import as_text
from seasonsim.reporting.html import environment


@cache
def _templates() -> Environment:
    loaders = [PackageLoader("seasonsim.app"), PackageLoader("seasonsim.reporting")]
    templates = environment().overlay(loader=ChoiceLoader(loaders))
    templates.filters = templates.filters | {
        "base64": lambda text: b64encode(text.encode()).decode(),
        "sentence": sentence,
        "default_text": _default_text,
    }
    templates.globals = {**templates.globals, "place_of": place_of, "looks": {}}
    return templates


def _default_text(field: Field) -> str:
    return as_text(field, field.default)


def sentence(text: str) -> str:
    """Return a cause, which the library writes to follow a place, fit to stand alone."""
    if text.startswith("is missing and has no default"):
        return "Needs a value."
    # Any other first word may be a name of the user's, whose case must stay.
    if text.startswith(
        ("is ", "must ", "has ", "needs ", "cannot ", "does ", "applies ", "gives ")
    ):
        text = f"This {text}"
    return text if text.endswith((".", "?")) else f"{text}."


def rendered(template: str, /, **values: object) -> str:
    """Return a template filled in."""
    return _templates().get_template(template).render(values)
