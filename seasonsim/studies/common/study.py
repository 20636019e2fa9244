"""What every study starts and ends with: checked inputs, and the record of how it was run."""

import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, field, replace
from math import ceil
from typing import Any, cast

from seasonsim.engine.block import Arm
from seasonsim.engine.decisions import Planner, prepare
from seasonsim.engine.firm import Detail
from seasonsim.engine.threads import one_thread
from seasonsim.model.errors import InputError
from seasonsim.model.notices import (
    Notice,
    decisive,
    minor,
    notice_fields,
    warn_of,
)
from seasonsim.model.options import Option
from seasonsim.model.outlook import Outlook
from seasonsim.model.policy import Policy
from seasonsim.model.scenario import Scenario, resolve
from seasonsim.model.settings.stress import Stress
from seasonsim.model.setup import Setup
from seasonsim.model.text import listing, suggest
from seasonsim.policies.catalogue import is_built_in
from seasonsim.policies.fixed import Fixed, FixedPolicy
from seasonsim.simulation.intervals import Z
from seasonsim.simulation.options import Execution
from seasonsim.simulation.outcomes import PolicyOutcome
from seasonsim.simulation.simulate import Pair, Simulation, simulate
from seasonsim.simulation.versions import versions
from seasonsim.simulation.workers.cluster import connected
from seasonsim.simulation.workers.cores import spare_cores
from seasonsim.simulation.workers.dispatch import Workers
from seasonsim.solvers.one_season.search import search_threads
from seasonsim.studies.common.plausibility import doubts_about_stress
from seasonsim.studies.common.policies import (
    Policies,
    resolve_policies,
)
from seasonsim.studies.common.profit import Profit
from seasonsim.studies.common.standard_stresses import CASH_LOSS, standard_stresses
from seasonsim.studies.common.wording import percent


@dataclass
class Study:
    """A study under way. It gathers the notices that its result will carry.

    `late_stresses` were taken out of the scenario because they start after a horizon that the
    caller shortened. They are an error only if the study needs them.
    """

    scenario: Scenario
    policies: dict[str, Policy]
    execution: Execution
    workers: Workers
    late_stresses: list[Stress]
    notices: list[Notice] = field(default_factory=list)
    _kept: dict[str, tuple[Outlook, Policy, Planner]] = field(default_factory=dict)

    @property
    def setup(self) -> Setup:
        """The `Setup` of the current scenario, which a study may replace as it goes."""
        return resolve(self.scenario)

    @property
    def currency(self) -> str:
        """The sign that sentences show with money."""
        return self.scenario.currency

    @property
    def replications(self) -> int:
        """How many futures a simulation runs."""
        return self.scenario.replications

    @property
    def target(self) -> float:
        """The chance of survival that counts as enough."""
        return self.scenario.firm.survival_target

    def has_notice(self, code: str) -> bool:
        """Whether a notice of some kind has been given."""
        return any(each.code == code for each in self.notices)

    def profit_of(self, outcomes: Sequence[PolicyOutcome]) -> Profit:
        """Return the profit to rank some outcomes by, with a notice where it cannot be funded."""
        for name, why in {
            each.name: each.why_unfunded for each in outcomes if each.why_unfunded
        }.items():
            text = (
                f"{name} has no funded profit, because {why}. So every policy is ranked by its "
                "profit until failure, which leaves out the loss that ends a firm, and it has no "
                "cash forecast for a lender."
            )
            self.notices.append(decisive("no_funded_profit", text, name))
        return Profit.of(outcomes)

    def planners(self, outlook: Outlook) -> list[Planner]:
        """Prepare every policy."""
        prepared = []
        for name in self.policies:
            self.execution.progress(f"Solving for {name}", 0, 0)
            prepared.append(self.prepared(name, outlook))
        return prepared

    def prepared(self, name: str, outlook: Outlook) -> Planner:
        """Prepare one policy, and count the time toward starting workers."""
        policy, started = self.policies[name], time.perf_counter()
        # The parts of a full comparison would each tune a survival policy again.
        is_shared = outlook is self.setup.outlook and is_built_in(policy)
        kept = self._kept.get(name) if is_shared else None
        if kept and kept[0] is outlook and kept[1] is policy:
            return kept[2]
        then = policy.then if isinstance(policy, Fixed) else None
        if isinstance(then, str) and is_built_in(self.policies.get(then)):
            opening = FixedPolicy(cast(Fixed, policy), outlook)
            return Planner(name, self.prepared(then, outlook).policy, opening)
        planner = prepare(name, policy, outlook)
        self.workers.count_work(time.perf_counter() - started)
        if is_shared and not kept:
            self._kept[name] = outlook, policy, planner
        return planner

    def simulate(
        self,
        arms: Sequence[Arm],
        stage: str,
        pairs: Sequence[Pair] = (),
        details: Sequence[Detail] = (),
        funded: bool = True,
        keeps_futures: bool = False,
    ) -> Simulation:
        """Run arms over the study's futures.

        Only the first call adds futures to meet a precision. Later calls use the number that it
        reached, so that all of a study's figures come from the same futures.
        """
        execution, asked = self.execution, self.scenario.replications
        simulation = simulate(
            arms, asked, execution, self.workers, stage, pairs, details, funded, keeps_futures
        )
        if execution.precision is not None:
            self.scenario = self.scenario.replace(replications=simulation.replications)
            self.execution = execution.replace(precision=None)
            if (margin := simulation.widest_margin()) > execution.precision:
                self.notices.append(
                    decisive(
                        "precision_not_reached",
                        f"The precision of {execution.precision:g} was not reached at the cap of "
                        f"{simulation.replications:,} replications: the widest survival interval "
                        f"reaches {percent(margin, margin / 10)} from its estimate. Raise "
                        f"{(cap := Option('max_replications'))}.",
                        remedy=cap,
                        margin=margin,
                    )
                )
        if simulation.replications == 1:
            self.notices.append(
                decisive(
                    "one_replication",
                    "One replication gives no interval for a mean; none is shown.",
                    remedy=Option("replications"),
                )
            )
        return simulation

    def on_first(self, futures: int) -> "Study":
        """Return this study on fewer futures. Both add to the same notices."""
        return replace(self, scenario=self.scenario.replace(replications=futures))

    def meet_precision_at_any_survival(self) -> None:
        """Raise `replications` so that a precision, if asked for, holds whatever the survival.

        An interval is widest at a survival of one half, so that sets the number.
        """
        if (precision := self.execution.precision) is not None:
            needed = min(ceil((Z / (2 * precision)) ** 2), self.execution.max_replications)
            if needed > self.scenario.replications:
                self.scenario = self.scenario.replace(replications=needed)

    def refuse_late_stresses(self, name: str | None = None) -> None:
        """Raise if the named stress, or by default any, starts after the shortened horizon."""
        for each in self.late_stresses:
            if name in (None, each.name):
                raise InputError(
                    f"stress {each.name!r} starts past the horizon of {self.scenario.seasons} "
                    "seasons; start it earlier or run more seasons"
                )

    def stress_named(self, stress: Stress | str | None) -> Stress | None:
        """Return the checked stress for a `Stress`, a name or None.

        A name is looked up among the scenario's stresses and then the standard ones. The stress is
        added to the scenario, replacing any of the same name, so that a saved run holds it.
        """
        scenario, setup = self.scenario, self.setup
        if isinstance(stress, str):
            self.refuse_late_stresses(stress)
            standard = standard_stresses(setup.outlook)
            named = {each.name: each for each in [*standard, *scenario.stresses]}
            if stress not in named:
                raise InputError(f"there is no stress {stress!r}. {suggest(stress, named)}")
            stress = named[stress]
        if stress is None:
            return None
        if not isinstance(stress, Stress):
            raise InputError(f"stress: must be a Stress or the name of one, not {stress!r:.60}")
        try:
            setup.timeline(stress)
        except InputError as error:
            raise InputError(f"stress {stress.name!r}: {error}") from None
        for each in setup.with_combined(stress):
            self.notices += doubts_about_stress(each, setup.outlook, self.currency)
        if stress not in scenario.stresses:
            others = [each for each in scenario.stresses if each.name != stress.name]
            self.scenario = scenario.replace(stresses=[*others, stress])
            if users := [repr(each.name) for each in others if stress.name in each.combine]:
                self.notices.append(
                    decisive(
                        "stress_replaced",
                        f"The stress {stress.name!r} that was given replaces the scenario's, in "
                        f"{listing(users)} too.",
                        stress=stress.name,
                    )
                )
        return stress

    def is_sized_by_cash(self, stress: Stress | str | None) -> bool:
        """Whether this names the standard loss of cash, which is a share of the firm's headroom."""
        return stress == CASH_LOSS and all(each.name != stress for each in self.scenario.stresses)

    def record(self) -> dict[str, Any]:
        """Return the fields that every result has."""
        scenario = self.scenario
        if self.workers.fallback:
            self.notices.append(minor("one_process", self.workers.fallback))
        return {
            "name": scenario.name,
            "currency": scenario.currency,
            "seasons": scenario.seasons,
            "replications": scenario.replications,
            "seed": scenario.seed,
            "survival_target": scenario.firm.survival_target,
            **notice_fields(self.notices),
            "versions": versions(),
            "inputs": inputs_of(scenario, self.policies),
        }


def inputs_of(scenario: Scenario, policies: Mapping[str, Policy]) -> dict[str, Any]:
    """Return a scenario, with the policies that are run, as plain data to save."""
    inputs = scenario.model_dump(mode="json", exclude_none=True)
    # A default that draws a warning must draw it again when these inputs are run.
    if "product_correlation" not in scenario.demand.model_fields_set:
        del inputs["demand"]["product_correlation"]
    if not scenario.products:
        del inputs["products"]
    inputs["policies"] = [
        policy.model_dump(mode="json", exclude_none=True) | {"name": name}
        if is_built_in(policy)
        else {"kind": "custom", "name": name}
        for name, policy in policies.items()
    ]
    return inputs


def check_scenario(scenario: object) -> None:
    """Raise `InputError` for anything but a `Scenario`."""
    if not isinstance(scenario, Scenario):
        raise InputError(
            f"scenario must be a Scenario, not {scenario!r:.60}; open a file with load_scenario"
        )


@contextmanager
def begin(scenario: Scenario, policies: Policies, options: Mapping[str, Any]) -> Iterator[Study]:
    """Check a study's arguments, and yield the `Study` with its workers ready.

    `options` holds the keywords of `RunOptions` and `survival`; those that are None are ignored. On
    leaving, the workers stop, and if all went well each warning is issued as a `SeasonsimWarning`.
    """
    check_scenario(scenario)
    given = {key: value for key, value in options.items() if value is not None}
    survival = given.pop("survival", None)
    own = ["replications", "seasons", "seed"]
    changes = {key: given.pop(key) for key in own if key in given}
    execution = Execution(**given)
    if execution.client is not None and execution.workers is not None:
        raise InputError("give either workers or a scheduler, not both")
    late: list[Stress] = []
    if isinstance(horizon := changes.get("seasons"), int):
        # A shorter run need not be refused for a stress that it does not use.
        parts = resolve(scenario).with_combined
        late = [each for each in scenario.stresses if any(p.start > horizon for p in parts(each))]
        changes["stresses"] = [each for each in scenario.stresses if each not in late]
    scenario = scenario.replace(**changes) if changes else scenario
    if survival is not None:
        scenario = scenario.replace(firm=scenario.firm.replace(survival_target=survival))
    resolved = resolve_policies(scenario.policies, policies)
    with (
        connected(execution.client) as client,
        closing(Workers(execution.workers, client)) as workers,
        one_thread(),
        search_threads(execution.workers or spare_cores()),
    ):
        study = Study(scenario, resolved, execution, workers, late)
        yield study
    # Level 4 skips this generator, contextlib and the study, to point at the user's call.
    warn_of(study.notices, stacklevel=4)
