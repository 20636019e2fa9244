"""The draft of a firm that starts from nothing, or from its sales."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date, timedelta

from seasonsim.app.forms.derived import NEW_FIRM
from seasonsim.app.forms.draft import LENGTHS, Draft
from seasonsim.app.forms.remarks import UNANSWERED
from seasonsim.reporting.toolkit.phrases import PLAIN_NAMES

# Sales that ended longer ago than this are taken to be of another time, and not of today's firm.
_STALE = timedelta(400)
_YEARS_AHEAD, _FEWEST_SEASONS, _MOST_SEASONS = 3, 3, 12


def blank() -> Draft:
    """Return a firm with nothing filled in."""
    policies = [{"kind": kind} for kind in ("snp", "ra", "rm", "survival", "usual")]
    policies[3] |= {"target": "95%"}
    tables = {**Draft.of({}).tables, "markets": [{}], "policies": policies}
    return as_new(Draft({"name": "New firm"}, tables))


def asking(fitted: Draft, asked: Sequence[str]) -> Draft:
    """Return a fitted firm with some questions blank, where the fit took their answers for 0."""
    texts = {
        place: text for place, text in fitted.texts.items() if place not in {*asked} - {*LENGTHS}
    }
    markets = fitted.tables["markets"]
    if "markets.fixed_cost" in asked:
        markets = [{**row, "fixed_cost": ""} for row in markets]
    notes = [each for each in fitted.notes if each.code != "cost_taken_as_zero"]
    return replace(fitted.with_rows("markets", markets), texts=texts, notes=notes, asked=asked)


def as_new(draft: Draft) -> Draft:
    """Return a firm that is asked every question, starts today, and names policies plainly."""
    seasons = round(_YEARS_AHEAD * 365 / (draft.season_days or 137))
    texts = {
        "start_date": likeliest_today(draft).isoformat(),
        "seasons": str(min(max(seasons, _FEWEST_SEASONS), _MOST_SEASONS)),
        # Enough for a chance of lasting to within a point or two, in seconds.
        "replications": "2000",
        "terms.supplier_from": "delivery",
    }
    draft = asking(plainly_named(draft), NEW_FIRM)
    return replace(draft, texts={**draft.texts, **texts})


def plainly_named(draft: Draft) -> Draft:
    """Return a firm whose policies have names that need no glossary."""
    policies = [{**row, "name": PLAIN_NAMES[row["kind"]]} for row in draft.tables["policies"]]
    return draft.with_rows("policies", policies)


def likeliest_today(draft: Draft) -> date:
    """Return today's date, or the day after a firm's last sales if those are not of these days."""
    today = date.today()
    if not (last := draft.checked.settings["demand"].get("as_of")):
        return today
    following = date.fromisoformat(last) + timedelta(1)
    return today if following <= today <= following + _STALE else following


def with_zeros(draft: Draft, places: Sequence[str]) -> Draft:
    """Return a draft in which those of some questions that have no answer have 0."""
    errors = draft.checked.remarks.errors
    for place in (each for each in places if errors.get(each) == UNANSWERED):
        draft = draft.with_text(place, "0")
    return draft
