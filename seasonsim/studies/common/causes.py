"""The causes of failure, in words."""

from seasonsim.engine.causes import CauseKind

# With these the firm had the worth to carry it, but not the cash.
OF_TIMING = ("supplier", "customers", "running_costs")
_WORDS: dict[CauseKind, str] = {
    "streak": "a run of losses",
    "losses": "losses that use up its cash",
    "cash_loss": "the stress's one-off loss of cash",
    "cash_flow": "the cash flow",
    "order": "an order too large for its demand",
    "supplier": "a supplier's bill that falls due before the goods have brought their money in",
    "customers": "slow customers, who pay after its own bills fall due",
    "running_costs": "running costs that fall due before its sales come in",
    "credit_cut": "the cut in its credit limit",
}


def cause_text(kind: CauseKind, name: str | None) -> str:
    """Name a cause of failure."""
    text = f"{_WORDS[kind]} {name!r}" if name else _WORDS[kind]
    return f"timing: {text}" if kind in OF_TIMING else text
