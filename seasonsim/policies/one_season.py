"""SNP, RA, RM and CVaR: the policies that solve each season on its own."""

from seasonsim.model.outlook import Outlook
from seasonsim.model.settings.policies import (
    CVaRSettings,
    MethodSettings,
    RASettings,
    RMSettings,
    SNPSettings,
)
from seasonsim.policies.base import BuiltIn
from seasonsim.policies.calling import CallablePolicy
from seasonsim.policies.paper import PaperPolicy
from seasonsim.policies.season_policy import SeasonPolicy


class SNP(SNPSettings, CallablePolicy):
    """The policy that chooses the markets and the order with the most expected profit.

    SNP stands for the selective newsvendor problem. The policy looks one season ahead, and heeds
    cash only where a deposit limits the order.

    Parameters
    ----------
    name : str, default "snp"
        The name that results show.
    critical_profit : float, optional
        As for `RM`. It sets the risk that is reported, and does not change the plan.
    method, line_search
        As for `RM`.

    Attributes
    ----------
    kind, label : str
        "snp", and the name that results show.

    Raises
    ------
    InputError
        If a setting is unknown or out of bounds.

    Examples
    --------
    >>> import seasonsim
    >>> scenario = seasonsim.load_scenario(seasonsim.init("demo"))
    >>> best = seasonsim.plan(scenario, [seasonsim.SNP()])["snp"]
    >>> len(best.markets), round(best.expected_profit, -3)
    (4, 174000.0)
    """

    def prepare(self, outlook: Outlook) -> BuiltIn:
        return _prepared(self, outlook)


class RA(RASettings, CallablePolicy):
    """The risk-averse policy: the most expected profit within a limit on risk.

    Risk is the chance that a season's profit is below `critical_profit`. Where no plan meets the
    limit, the policy plays the plan with the least risk and marks it as not `feasible`. It looks
    one season ahead, and heeds cash only where a deposit limits the order.

    Parameters
    ----------
    alpha : float, optional
        The limit on risk, from 0 to 1. By default halfway between the SNP plan's risk and the
        least possible, both taken from the unstressed forecast for season 1.
    alpha_share : float, optional
        Instead of `alpha`, the limit as a share of that SNP plan's risk, from 0 to 1.
    name : str, default "ra"
        The name that results show.
    critical_profit, method, line_search
        As for `RM`.

    Attributes
    ----------
    kind, label : str
        "ra", and the name that results show.

    Raises
    ------
    InputError
        If a setting is unknown or out of bounds, or both `alpha` and `alpha_share` are given.

    Examples
    --------
    Allow a loss in at most 15% of seasons:

    >>> import seasonsim
    >>> scenario = seasonsim.load_scenario(seasonsim.init("demo"))
    >>> careful = seasonsim.RA(critical_profit=0, alpha=0.03)
    >>> chosen = seasonsim.plan(scenario, [careful])["ra"]
    >>> chosen.feasible, round(chosen.risk, 2)
    (True, 0.03)
    """

    def prepare(self, outlook: Outlook) -> BuiltIn:
        return _prepared(self, outlook)


class RM(RMSettings, CallablePolicy):
    """The risk-minimising policy: the least chance of a season's profit below a critical level.

    Among plans with equal risk it takes the most profitable. It looks one season ahead, and heeds
    cash only where a deposit limits the order.

    Parameters
    ----------
    name : str, default "rm"
        The name that results show.
    critical_profit : float, optional
        In money, after overhead. Risk is the chance of a season's profit below it. By default 10%
        of the SNP plan's expected profit in season 1 with no stress, or 0 if that is not positive.
    method : {"auto", "paper", "paper-enumeration"}, default "auto"
        How plans are found. "auto" proves them optimal for up to 20 normal markets, and otherwise
        searches. The others are Taaffe and Tirumalasetty's simulation methods: their heuristic,
        and a trial of every selection of markets, which a study refuses if it would take too long.
    line_search : bool, default True
        Whether the paper's methods search for the order with the least risk, rather than take the
        one with the most expected profit. It cannot be false with "auto".

    Attributes
    ----------
    kind, label : str
        "rm", and the name that results show.

    Raises
    ------
    InputError
        If a setting is unknown or out of bounds.

    Examples
    --------
    The chance of a loss, beside that of the plan with the most expected profit:

    >>> import seasonsim
    >>> scenario = seasonsim.load_scenario(seasonsim.init("demo"))
    >>> policies = [seasonsim.RM(critical_profit=0), seasonsim.SNP(critical_profit=0)]
    >>> result = seasonsim.plan(scenario, policies)
    >>> round(result["rm"].risk, 2), round(result["snp"].risk, 2)
    (0.01, 0.07)
    """

    def prepare(self, outlook: Outlook) -> BuiltIn:
        return _prepared(self, outlook)


class CVaR(CVaRSettings, CallablePolicy):
    """The policy with the most profit in its poorest seasons: the conditional value at risk.

    It maximises `weight` times the mean of the worst `tail` of a season's profit, plus the rest
    times its mean. Unlike `RM`, it minds how poor a season is. It looks one season ahead, and heeds
    cash only where a deposit limits the order. Its plans are searched for, and are not proven.

    Parameters
    ----------
    tail : float, default 0.1
        The share of a season's outcomes that count as the worst; above 0 and at most 1.
    weight : float, default 1
        From 0 to 1. A weight of 0, or a tail of 1, gives `SNP`.
    name : str, default "cvar"
        The name that results show.
    critical_profit : float, optional
        As for `RM`. It sets the risk that is reported, and does not change the plan.

    Attributes
    ----------
    kind, label : str
        "cvar", and the name that results show.

    Raises
    ------
    InputError
        If a setting is unknown or out of bounds.

    Examples
    --------
    >>> import seasonsim
    >>> scenario = seasonsim.Scenario(
    ...     markets=[{"name": "shop", "price": 16, "mean": 100, "sd": 20, "shortage": "lost"}],
    ...     product={"unit_cost": 10, "salvage_value": 4},
    ...     firm={"opening_cash": 500},
    ... )
    >>> result = seasonsim.plan(scenario, ["snp", seasonsim.CVaR(tail=0.1)])
    >>> round(result["snp"].quantity), round(result["cvar"].quantity)
    (100, 67)
    """

    def prepare(self, outlook: Outlook) -> BuiltIn:
        return SeasonPolicy(self, outlook)


def _prepared(settings: MethodSettings, outlook: Outlook) -> BuiltIn:
    return (SeasonPolicy if settings.method == "auto" else PaperPolicy)(settings, outlook)
