"""Gymnasium's two kinds of environment, over one block of the engine's firms."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, cast

import gymnasium
import numpy as np
from gymnasium.envs.registration import EnvSpec
from gymnasium.spaces import Box, Space
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space
from numpy.typing import ArrayLike, NDArray
from pydantic import Field

from seasonsim.engine.block import Arm, SteppedBlock
from seasonsim.engine.decisions import Planner
from seasonsim.engine.draws import Draws, Seeding
from seasonsim.engine.ledger import Measure
from seasonsim.model.arrays import Floats, Integers
from seasonsim.model.demand.streams import BLOCK_SIZE
from seasonsim.model.errors import InputError, PolicyError
from seasonsim.model.plans import Plan, Plans
from seasonsim.model.scenario import Scenario, resolve
from seasonsim.model.settings.validation import Settings, Whole
from seasonsim.model.situations import Situations, each_firm
from seasonsim.research.scaling import LARGEST_OBSERVATION, AgentPolicy, Scaling
from seasonsim.studies.common.study import check_scenario

Observations = NDArray[np.float32]
Info = dict[str, Any]


class EpisodeOverError(InputError, gymnasium.error.ResetNeeded):
    """There is no season to decide for."""


class _Size(Settings):
    futures: Whole = Field(ge=1, le=BLOCK_SIZE)


class _Start(Settings):
    # Far beyond this lie the futures that policies are tuned on.
    replication: Whole = Field(ge=1, le=2**40)


@dataclass
class _Given:
    """The policy that plays whatever it was last given."""

    plans: Plan | Plans

    def decide(self, situations: Situations) -> Plan | Plans:
        return self.plans


def _planner(given: _Given) -> Planner:
    # As it keeps state, the engine lets failed firms stop.
    return Planner("agent", given, keeps_state=True)


class _Episodes:
    """Runs one batch of futures after another, a season at a time."""

    def __init__(self, scenario: Scenario, futures: int) -> None:
        check_scenario(scenario)
        self._scenario, self._size = scenario, _Size(futures=futures).futures
        self._timeline, self._next = resolve(scenario).timeline(), 0
        self._scaling, self._given = Scaling(self._timeline), _Given(Plan([], 0))
        self._situations: Situations | None = None
        self.money_scale = self._scaling.money
        self.observation_names = self._scaling.observation_names
        self.action_names = self._scaling.action_names

    def _spaces(self) -> tuple[Space[Any], Space[Any]]:
        """Return one firm's spaces. Actions need every digit, to give a plan's own order back."""
        seen = Box(-LARGEST_OBSERVATION, LARGEST_OBSERVATION, (len(self.observation_names),))
        return seen, Box(-1, 1, (len(self.action_names),), np.float64)

    def as_policy(self, act: Callable[[Observations], ArrayLike]) -> AgentPolicy:
        """Return a policy for any study of the firm. `act` maps rows of observations to actions."""
        return AgentPolicy(self._scaling, act)

    def _begin(self, seed: int | None, options: Info | None) -> None:
        if seed is not None:
            self._timeline = resolve(self._scenario.replace(seed=seed)).timeline()
            self._next = 0
        first = _Start(**options).replication - 1 if options else self._next
        if first % BLOCK_SIZE + self._size > BLOCK_SIZE:
            if options:
                raise InputError(
                    f"replication: {self._size:,} futures from {first + 1:,} would span two blocks "
                    f"of {BLOCK_SIZE:,}; start earlier or later"
                )
            first += -first % BLOCK_SIZE
        (block, column), self._next = divmod(first, BLOCK_SIZE), first + self._size
        draws = Draws(Seeding.of(self._timeline), block, slice(column, column + self._size))
        # Funded firms reach the first order even if they fail before it, in a running season.
        arm = Arm(self._timeline, _planner(self._given))
        self._block = SteppedBlock(arm, draws, self._size, funded=True)
        self._ledger, self._season = self._block.firms.ledger, 0
        self._replications = first + 1 + np.arange(self._size)
        self._booked = np.zeros(self._size)
        self._observations = np.zeros((self._size, len(self.observation_names)), np.float32)
        self._advance()

    def _advance(self) -> None:
        """Run to the next decision. A firm that has none to make shows its final books."""
        ledger, self._situations = self._ledger, None
        self._season += 1
        goes_on = self._block.advance() and (ledger.living or self._season == 1)
        self._observations = self._observations.copy()
        ended = np.flatnonzero(~ledger.alive if goes_on else np.ones(self._size))
        closing = self._scaling.closing(ledger.final[:, ended])
        self._observations[ended, : closing.shape[1]] = closing
        if not goes_on:
            return
        # An episode cannot end before its first step, even if every firm has failed by then.
        self._asked: slice | Integers = slice(None)
        if 0 < ledger.living < self._size:
            self._asked = np.flatnonzero(ledger.alive)
        self._situations = self._block.firms.situations(self._season, self._asked)
        self._observations[self._asked] = self._scaling.observations(self._situations)

    def _pending(self) -> Situations:
        if self._situations is None:
            raise EpisodeOverError("the episode has ended, or has not begun; call reset first")
        return self._situations

    def _play(self, actions: ArrayLike, *firms: int) -> Floats:
        """Play a season's actions, and return the profit booked until the next decision."""
        situations, ledger = self._pending(), self._ledger
        table = self._scaling.checked(actions, *firms)[self._asked]
        self._given.plans = self._scaling.plans(situations, table)
        self._advance()
        row, before = Measure.TOTAL_PROFIT, self._booked
        self._booked = np.where(ledger.alive, ledger.book[row], ledger.final[row])
        return np.asarray(self._booked - before)

    def _actions_of(self, plans: Plan | Plans) -> Floats:
        situations, actions = self._pending(), np.zeros((self._size, len(self.action_names)))
        try:
            decision = _planner(_Given(plans)).decide(situations)
        except PolicyError as error:
            raise InputError(f"action_of: {error.__cause__}") from None
        actions[self._asked] = self._scaling.actions(situations, decision)
        return actions


class FirmEnv(_Episodes, gymnasium.Env[Observations, Floats]):
    """One firm in one future after another. See `make_env`."""

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario, 1)
        self.observation_space, self.action_space = self._spaces()
        self.spec = EnvSpec("seasonsim/Firm-v0", cast(Any, FirmEnv), kwargs={"scenario": scenario})

    def reset(
        self, *, seed: int | None = None, options: Info | None = None
    ) -> tuple[Observations, Info]:
        super().reset(seed=seed)
        self._begin(seed, options)
        return self._observations[0], self._info()

    def step(self, action: Floats) -> tuple[Observations, float, bool, bool, Info]:
        reward, failed = float(self._play(action)[0]), not self._ledger.living
        truncated = self._situations is None and not failed
        return self._observations[0].copy(), reward, failed, truncated, self._info()

    def action_of(self, plan: Plan) -> Floats:
        """Return the action that plays a plan in the season to be decided."""
        return cast(Floats, self._actions_of(plan)[0])

    def _info(self) -> Info:
        info: Info = {"replication": int(self._replications[0])}
        return info | ({"situation": next(each_firm(self._situations))} if self._situations else {})


class FirmVectorEnv(_Episodes, VectorEnv[Observations, Floats, NDArray[Any]]):
    """A block of futures, stepped together. See `make_env`."""

    def __init__(self, scenario: Scenario, futures: int) -> None:
        super().__init__(scenario, futures)
        self.num_envs, self.metadata = self._size, {"autoreset_mode": AutoresetMode.DISABLED}
        self.single_observation_space, self.single_action_space = spaces = self._spaces()
        self.observation_space, self.action_space = (batch_space(x, self._size) for x in spaces)

    def reset(
        self, *, seed: int | None = None, options: Info | None = None
    ) -> tuple[Observations, Info]:
        options = dict(options or {})
        if not np.all(options.pop("reset_mask", True)):
            raise InputError("reset_mask: the futures share a calendar, so all are reset together")
        super().reset(seed=seed)
        self._begin(seed, options)
        return self._observations, self._info()

    def step(
        self, actions: Floats
    ) -> tuple[Observations, NDArray[Any], NDArray[Any], NDArray[Any], Info]:
        rewards, alive = self._play(actions, self._size), self._ledger.alive
        truncated = alive & (self._situations is None)
        return self._observations.copy(), rewards, ~alive, truncated, self._info()

    def action_of(self, plan: Plan | Plans) -> Floats:
        """Return the actions, with a row for every future, that play the living firms' plans."""
        return self._actions_of(plan)

    def _info(self) -> Info:
        info: Info = {"replication": self._replications.copy(), "alive": self._ledger.alive.copy()}
        return info | ({"situation": self._situations} if self._situations else {})
