"""The limit on risk that SNP, RA or RM works to."""

from seasonsim.model.outlook import Outlook
from seasonsim.model.settings.policies import PolicySettings, RASettings
from seasonsim.solvers.one_season.goal import NEGLIGIBLE_RISK, RISK_TIE, Goal, Solution
from seasonsim.solvers.one_season.solving import solve_opening


def risk_limit(settings: PolicySettings, outlook: Outlook, critical_profit: float) -> float:
    """Return the limit on risk: RA's own, 0 (the least) for RM, or else 1 (no limit)."""
    if not isinstance(settings, RASettings):
        return 0.0 if settings.kind == "rm" else 1.0
    if settings.alpha is not None:
        return settings.alpha
    at_most_profit = risk_of(solve_opening(outlook, Goal(critical_profit, 1)))
    if settings.alpha_share is not None:
        return settings.alpha_share * at_most_profit
    return (at_most_profit + risk_of(solve_opening(outlook, Goal(critical_profit, 0)))) / 2


def risk_of(solution: Solution) -> float:
    """Return a plan's risk, or 0 where it is negligible."""
    return 0.0 if solution.risk < NEGLIGIBLE_RISK + RISK_TIE else solution.risk
