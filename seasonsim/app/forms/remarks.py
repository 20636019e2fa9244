"""Reading the text of fields, with what is wrong with it and how it was taken."""

import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from seasonsim.app.forms.fields import Field, place_of
from seasonsim.app.forms.values import as_text, as_value
from seasonsim.files.tables.entries import TO_FILL_IN
from seasonsim.model.errors import InputError

Row = Mapping[str, str]
NEEDED, UNANSWERED = "Needs a value", "Needs a value, even if it is 0"


@dataclass
class Remarks:
    """What is wrong with some fields, and how others were read, each by its place."""

    errors: dict[str, str] = field(default_factory=dict)
    notes: dict[str, str] = field(default_factory=dict)

    def read(self, fields: Mapping[str, Field], texts: Row, *place: str | int) -> dict[str, Any]:
        """Return the values of the fields that are not blank. One that is unreadable stays text."""
        values = {}
        for key, each in fields.items():
            if (text := texts.get(key, "")).strip():
                notes: list[str] = []
                try:
                    values[key] = as_value(each, text, notes)
                except InputError as error:
                    values[key], self.errors[place_of(*place, key)] = text, str(error)
                if notes:
                    self.notes[place_of(*place, key)] = " ".join(dict.fromkeys(notes))
        return values

    def is_blank(self, place: str) -> bool:
        """Whether a field's only fault is that it has yet to be filled in."""
        return self.errors.get(place, "").startswith((NEEDED, "is missing"))


def tidied(text: str) -> str:
    """Return typed text as a scenario file would give it back."""
    return unicodedata.normalize("NFC", text.encode(errors="replace").decode()).strip()


def row_of(fields: Mapping[str, Field], values: Mapping[str, Any]) -> dict[str, str]:
    """Return the text of each value. One to fill in is left blank, unless it has a default."""
    return {
        key: as_text(each, values[key])
        for key, each in fields.items()
        if key in values
        and not ((each.is_required or key == "expedite_cost") and values[key] == TO_FILL_IN)
    }
