"""`Survival`, and the choice of how it is solved."""

from seasonsim.model.fast_paths import RECURSION, ROUGH_RECURSION
from seasonsim.model.outlook import Outlook, basis_of
from seasonsim.model.settings.policies import SurvivalSettings
from seasonsim.policies.calling import CallablePolicy
from seasonsim.policies.survival.by_recursion import RecursionPolicy
from seasonsim.policies.survival.tuned import TunedPolicy
from seasonsim.policies.survival.tuner import keeps_promise


class Survival(SurvivalSettings, CallablePolicy):
    """The policy that chooses markets and the order for the best chance of lasting every season.

    Its plan depends on the season, the headroom (cash plus the credit limit) and the run of
    losses. Where those are the firm's whole state, it is found by dynamic programming, over a set
    of candidate plans and a grid of headroom. Otherwise, as with drift or doubt, a rule is tuned on
    simulated futures other than those that a study scores it on.

    Beyond sampling error and `tolerance`, it survives at least as often as the best of `SNP`, `RA`
    and `RM` with their defaults, or reaches its `target` if that is less.

    Parameters
    ----------
    target : float, optional
        A chance of survival, from 0 to 1. If given, the policy earns as much as it can while
        surviving with at least this chance. If that is out of reach, it plays as with no target
        and marks its plans as not `feasible`. Simulated survival lands near the target, on either
        side, so set it a little above the firm's `survival_target`.
    tolerance : float, default 0.0001
        With no target, the chance of survival over all the seasons that may be given up for more
        profit; from 0 to 1. At 0, a rich firm may stop trading, because that is safest.
    name : str, default "survival"
        The name that results show.
    critical_profit : float, optional
        As for `RM`. It sets the risk that is reported, and does not change the plan.

    Attributes
    ----------
    kind, label : str
        "survival", and the name that results show.

    Raises
    ------
    InputError
        If a setting is unknown or out of bounds.

    Examples
    --------
    Demand is 0 or 100. Ordering 100 earns the most on average but may lose 600, so a firm with
    less cash than that orders less:

    >>> import seasonsim
    >>> shop = {"name": "shop", "price": 20, "distribution": "discrete", "values": [0, 100]}
    >>> scenario = seasonsim.Scenario(
    ...     markets=[shop],
    ...     product={"unit_cost": 10, "salvage_value": 4, "expedite_cost": 22},
    ...     firm={"opening_cash": 300},
    ...     seasons=1,
    ... )
    >>> result = seasonsim.plan(scenario, [seasonsim.SNP(), seasonsim.Survival()])
    >>> round(result["snp"].quantity), round(result["survival"].quantity)
    (100, 50)
    """

    def prepare(self, outlook: Outlook) -> RecursionPolicy | TunedPolicy:
        in_use = basis_of(outlook).in_use
        if ROUGH_RECURSION.applies(in_use):
            policy = RecursionPolicy(self, outlook)
            if RECURSION.applies(in_use) or keeps_promise(policy, self):
                return policy
        return TunedPolicy(self, outlook)
