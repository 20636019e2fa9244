"""Asking a policy for its plans, and checking what it returns."""

import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import accumulate
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from seasonsim.engine.policy_state import has_changed, snapshot
from seasonsim.model.arrays import Flags, Floats, Integers
from seasonsim.model.errors import InputError, PolicyError
from seasonsim.model.forecast import Forecast, check_served, product_positions, selection_of
from seasonsim.model.limits import MAX_MAGNITUDE
from seasonsim.model.outlook import Outlook
from seasonsim.model.plans import Plan, Plans, PlanTable, needs_quantities, quantities_of
from seasonsim.model.policy import BlockPolicy, Policy, PreparedPolicy
from seasonsim.model.situation import Situation
from seasonsim.model.situations import Situations, each_firm

_PACKAGE = Path(__file__).parent.parent
# Watching for state slows a quick policy, and each call is for a whole block.
_CALLS_WATCHED = 60
# A policy that was written for one product may fail in any way before it returns its plan.
_OF_SEVERAL = (
    ". With several products, read each one's figures from situation.products[name], and return "
    "Plan(markets, quantities={name: units, ...})"
)


@dataclass(frozen=True, eq=False)
class Decision:
    """A policy's checked plans for some firms of a block.

    `options` has the plans on offer. `choice` has each firm's position there, and `quantities` its
    order, as products by firms. Where all firms share one plan, those two have a single column.
    """

    options: PlanTable
    choice: Integers
    quantities: Floats


def joined(parts: Sequence[tuple[slice | Integers, Decision]], size: int) -> Decision:
    """Return the decision of a whole block, from those of the firms in some of its columns.

    A firm that is in none of them orders nothing.
    """
    (_, first), tables = parts[0], [decision.options for _, decision in parts]
    if len(tables) == 1 and len(first.options) == len(first.choice) == 1:
        return first
    choice, quantities = np.zeros(size, dtype=np.int64), np.zeros((len(first.quantities), size))
    for start, (columns, part) in zip(accumulate(map(len, tables), initial=0), parts, strict=False):
        choice[columns], quantities[:, columns] = start + part.choice, part.quantities
    options = first.options
    if len(tables) > 1:
        options = PlanTable(
            options.forecast,
            np.vstack([each.selections for each in tables]),
            np.hstack([each.quantities for each in tables]),
            np.hstack([each.feasible for each in tables]),
            np.hstack([each.capped for each in tables]),
        )
    return Decision(options, choice, quantities)


@dataclass(frozen=True)
class FunctionPolicy:
    """Adapts a plain function to decide for a block, by calling it once for each living firm."""

    function: Callable[[Situation], Plan]

    def decide(self, situations: Situations) -> Plans:
        positions: dict[tuple[object, ...], int] = {}
        options: list[Plan] = []
        forecast, choice, orders = situations.forecast, [], []
        for situation in each_firm(situations):
            plan = self.function(situation)
            if not isinstance(plan, Plan):
                raise InputError(f"it must return a seasonsim.Plan, not {plan!r:.80}")
            position = positions.setdefault(
                (plan.markets, plan.feasible, plan.capped), len(options)
            )
            if position == len(options):
                options.append(plan)
            choice.append(position)
            is_plain = plan.quantities is None and not forecast.assortment
            orders.append((plan.quantity,) if is_plain else tuple(quantities_of(forecast, plan)))
        by_product = zip(forecast.products, np.transpose(orders), strict=True)
        return Plans(options, choice, quantities=dict(by_product))


@dataclass(eq=False)
class Planner:
    """A prepared policy with its name. The engine asks it for plans, and it checks the answers.

    `keeps_state` turns true once a call is seen to change a user's policy, other than by a cache.
    Any `opening` policy plans season 1 in its place.
    """

    name: str
    policy: BlockPolicy
    opening: BlockPolicy | None = None
    keeps_state: bool = False
    _calls: int = 0
    _selections: dict[object, Flags] = field(default_factory=dict)
    # Most policies give one plan season after season, and it need be checked only once.
    _latest: tuple[Plan, Forecast, Decision] | None = None

    @property
    def is_users(self) -> bool:
        """Whether the policy is a user's own. Only such a one asks for past seasons."""
        return not getattr(type(self.policy), "_ignores_past", False)

    def policy_in(self, season: int) -> BlockPolicy:
        """Return the policy that plans a season."""
        return self.opening if self.opening and season == 1 else self.policy

    def decide(self, situations: Situations) -> Decision:
        """Return the policy's plans, or raise `PolicyError` with its name and the season."""
        if not self.is_users or self.keeps_state or self._calls >= _CALLS_WATCHED:
            return self._decide(situations)
        code = self.policy.function if isinstance(self.policy, FunctionPolicy) else self.policy
        before, decision = snapshot(code), self._decide(situations)
        self.keeps_state, self._calls = has_changed(before, snapshot(code)), self._calls + 1
        return decision

    def _decide(self, situations: Situations) -> Decision:
        hint = _OF_SEVERAL if situations.forecast.assortment else ""
        with _blamed_on(f"policy {self.name!r} in season {situations.season}", hint=hint):
            answer = self.policy_in(situations.season).decide(situations)
            if isinstance(answer, Plan):
                return self._for_all(situations.forecast, answer)
            if not isinstance(answer, Plans):
                raise InputError(f"it must return a Plan or Plans, not {answer!r:.80}")
            options = answer.options
            table = (
                options
                if isinstance(options, PlanTable)
                else self._table(situations.forecast, list(options))
            )
            choice, quantities = _checked(answer, table, len(situations))
            if situations.forecast._has_required:
                check_served(situations.forecast, table.selections[choice])
            return Decision(table, choice, quantities)

    def _for_all(self, forecast: Forecast, plan: Plan) -> Decision:
        # A plan's quantities by product are a dictionary, which its policy could change.
        latest = self._latest if plan.quantities is None else None
        if latest and latest[0] is plan and latest[1] is forecast:
            return latest[2]
        table = self._table(forecast, [plan])
        check_served(forecast, table.selections)
        decision = Decision(table, np.zeros(1, np.int64), table.quantities)
        self._latest = plan, forecast, decision
        return decision

    def _table(self, forecast: Forecast, options: list[Plan]) -> PlanTable:
        if not options or not all(isinstance(plan, Plan) for plan in options):
            raise InputError("`options` must hold at least one Plan, and nothing else")
        if len(self._selections) > 10_000:
            self._selections = {}
        known = self._selections
        rows = []
        for plan in options:
            key = forecast.markets, plan.markets
            if key not in known:
                known[key] = selection_of(forecast, plan.markets)
            rows.append(known[key])
        return PlanTable(
            forecast,
            np.array(rows),
            np.transpose([quantities_of(forecast, plan) for plan in options]),
            np.array([bool(plan.feasible) for plan in options]),
            np.array([bool(plan.capped) for plan in options]),
        )


@dataclass(frozen=True)
class Handover:
    """A prepared policy that plans season 1, and leaves the rest to another."""

    opening: BlockPolicy
    later: Planner

    def decide(self, situations: Situations) -> Plan | Plans:
        return (self.opening if situations.season == 1 else self.later.policy).decide(situations)


def _checked(plans: Plans, options: PlanTable, firms: int) -> tuple[Integers, Floats]:
    choice = np.asarray(plans.choice)
    if choice.shape != (firms,) or choice.dtype.kind not in "biu":
        raise InputError(f"`choice` must hold one whole number for each of the {firms} firms")
    choice = choice.astype(np.int64)
    if choice.min() < 0 or choice.max() >= len(options):
        raise InputError(f"`choice` must be from 0 to {len(options) - 1}")
    forecast, given = options.forecast, plans.quantities
    if plans.quantity is None and given is None:
        return choice, options.quantities.take(choice, axis=1)
    if given is None:
        if forecast.assortment:
            raise needs_quantities(forecast, "Plans(options, choice, {})")
        return choice, _orders(plans.quantity, firms, "`quantity`")[None]
    if plans.quantity is not None or not hasattr(given, "items"):
        raise InputError("`quantities` must be by product name, and in place of `quantity`")
    quantities = options.quantities.take(choice, axis=1)
    for position, (name, units) in zip(
        product_positions(forecast, list(given)), given.items(), strict=True
    ):
        each = units if np.ndim(units) else np.full(firms, units)
        quantities[position] = _orders(each, firms, f"`quantities` of {name!r}")
    return choice, quantities


def _orders(given: ArrayLike | None, firms: int, subject: str) -> Floats:
    units = np.array(given, dtype=float)
    if units.shape != (firms,) or not (units.min() >= 0 and units.max() <= MAX_MAGNITUDE):
        raise InputError(f"{subject} must be finite and at least 0 for each of the {firms} firms")
    return units


def prepare(name: str, policy: Policy, outlook: Outlook) -> Planner:
    """Make any kind of policy ready to decide for blocks of firms."""
    if isinstance(policy, type):
        raise InputError(f"policy {name!r} is a class; pass an instance: {policy.__name__}()")
    if isinstance(policy, PreparedPolicy):
        with _blamed_on(f"policy {name!r} before season 1", InputError):
            policy = policy.prepare(outlook)
    if isinstance(policy, Handover):
        return Planner(name, policy.later.policy, policy.opening)
    if isinstance(policy, BlockPolicy):
        return Planner(name, policy)
    if not callable(policy):
        raise InputError(
            f"policy {name!r} must be a function, or an object with a `decide` method, "
            f"not {policy!r:.80}"
        )
    return Planner(name, FunctionPolicy(policy))


@contextmanager
def _blamed_on(
    place: str, refusal: type[Exception] = PolicyError, hint: str = ""
) -> Iterator[None]:
    """Re-raise any error from a policy's code with `place` and the user's own line in its text.

    An `InputError` becomes `refusal`, and any other becomes a `PolicyError` that ends in `hint`.
    """
    # Each error takes one text argument, because SimPy rebuilds exceptions from their `args`.
    try:
        yield
    except InputError as error:
        raise refusal(f"{place}: {error}{users_line(error)}") from error
    except (Exception, SystemExit) as error:
        cause = f"{type(error).__name__}: {error}{users_line(error)}"
        # contextlib would take an error caused by StopIteration for that StopIteration itself.
        origin = None if isinstance(error, StopIteration) else error
        raise PolicyError(f"{place} raised {cause}{hint}") from origin


def users_line(error: BaseException) -> str:
    """Return where in a user's own code an error arose, as a remark to end a message with."""
    for frame in reversed(traceback.extract_tb(error.__traceback__)):
        path = Path(frame.filename)
        libraries = {"site-packages", "dist-packages", "lib", "Lib"} & set(path.parts)
        if not (libraries or _PACKAGE in path.parents or frame.filename.startswith("<")):
            return f" ({path.name}, line {frame.lineno})"
    return ""
