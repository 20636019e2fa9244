"""All that the user has typed for one firm, and its form as JSON."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any, Self

from seasonsim.app.forms.draft import Draft
from seasonsim.app.forms.fields import TABLES
from seasonsim.app.forms.names import renames
from seasonsim.app.forms.what_if import WhatIf
from seasonsim.model.notices import Notice


@dataclass(frozen=True, eq=False)
class FirmState:
    """A firm, with what is being tried on it.

    Attributes
    ----------
    changes, alternatives
        The text of the fields that What if has changed; and the same for those kept, by name.
    order, serving
        The text of the user's own units by product, and its markets if they are not ours.
    asked
        The arguments that each test was last run with.
    """

    draft: Draft
    changes: Mapping[str, str] = field(default_factory=dict)
    alternatives: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    order: Mapping[str, str] = field(default_factory=dict)
    serving: list[str] | None = None
    asked: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)

    @cached_property
    def what_if(self) -> WhatIf:
        """The firm with its changes."""
        return WhatIf(self.draft, self.changes)

    @cached_property
    def kept(self) -> dict[str, WhatIf]:
        """The firm with each alternative's changes."""
        return {name: WhatIf(self.draft, changes) for name, changes in self.alternatives.items()}

    @property
    def name(self) -> str:
        """What the firm is called."""
        return self.draft.texts.get("name") or "Scenario"

    def following(self, draft: Draft) -> dict[str, Any]:
        """Return the parts that name a product or a market, once typing has given this draft."""
        products, markets = (
            renames(self.draft.tables, draft.tables, x) for x in ("products", "markets")
        )
        names = {"only_product": products, "only_market": markets}

        def moved(changes: Mapping[str, str]) -> dict[str, str]:
            return {key: names.get(key, {}).get(text, text) for key, text in changes.items()}

        return {
            "changes": moved(self.changes),
            "alternatives": {name: moved(each) for name, each in self.alternatives.items()},
            "order": {products.get(name, name): text for name, text in self.order.items()},
            "serving": self.serving and [markets.get(name, name) for name in self.serving],
        }

    def plain(self) -> dict[str, Any]:
        """Return it as data for JSON."""
        draft = {each.name: getattr(self.draft, each.name) for each in fields(Draft)}
        draft["notes"] = [each.model_dump(mode="json") for each in self.draft.notes]
        return {each.name: getattr(self, each.name) for each in fields(self)} | {"draft": draft}

    @classmethod
    def of(cls, plain: Mapping[str, Any]) -> Self:
        """Return what `plain` gave. A table that a later release has added starts empty."""
        draft = plain["draft"]
        notes = [Notice.model_validate(each) for each in draft["notes"]]
        tables = {name: draft["tables"].get(name, []) for name in TABLES}
        return cls(**{**plain, "draft": Draft(**{**draft, "notes": notes, "tables": tables})})
