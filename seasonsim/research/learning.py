"""The way in to the Gymnasium environments, which need an extra."""

from importlib.util import find_spec
from typing import TYPE_CHECKING, overload

from seasonsim.model.scenario import Scenario

if TYPE_CHECKING:
    from seasonsim.research.environments import FirmEnv, FirmVectorEnv


@overload
def make_env(scenario: Scenario, futures: None = None) -> "FirmEnv": ...
@overload
def make_env(scenario: Scenario, futures: int) -> "FirmVectorEnv": ...
def make_env(scenario: Scenario, futures: int | None = None) -> "FirmEnv | FirmVectorEnv":
    """Return a Gymnasium environment in which an agent runs the firm, on the engine of `compare`.

    A step is one season's decision. Its reward is the profit booked since the last, in money, so an
    episode's rewards add up to its `total_profit`. Failure terminates an episode, and the horizon
    truncates it. Each `reset` takes the next of the futures that `compare` numbers from 1. A `seed`
    replaces the scenario's and starts them again, and ``options={"replication": n}`` goes to one.

    An action has an entry from -1 to 1 for each market, which is served at 0 or above, and then for
    each product. There 0 orders the expected demand less stock, -1 nothing, and 1 far more than is
    likely to sell. The order is then held to the supplier's rules and the deposit.

    Parameters
    ----------
    scenario : Scenario
        The firm and its markets.
    futures : int, optional
        For a vector environment, how many futures to step at once; up to 4,096. They share a
        calendar, so a firm that fails stays terminated, with no reward, until all are `reset`.

    Returns
    -------
    gymnasium.Env or gymnasium.vector.VectorEnv
        Until an episode ends, ``info["situation"]`` is what a policy would see: a `Situation`, or
        the `Situations` of the living firms. Its `unwrapped` has ``action_of(plan)`` for a plan's
        action, ``as_policy(act)`` to make a policy for any study from a function of observations,
        `observation_names`, `action_names` and `money_scale`, a season's expected sales.

    Raises
    ------
    ImportError
        If Gymnasium is not installed.
    InputError
        If an argument is out of bounds. `step` raises it for an action that has the wrong shape or
        is not finite, and after an episode has ended.

    Examples
    --------
    >>> import seasonsim
    >>> env = seasonsim.make_env(seasonsim.load_scenario(seasonsim.init("demo")))
    >>> observation, info = env.reset(seed=1)
    >>> action = env.unwrapped.action_of(seasonsim.Usual()(info["situation"]))
    >>> observation, reward, terminated, truncated, info = env.step(action)
    >>> info["situation"].season
    2
    """
    if not find_spec("gymnasium"):
        raise ImportError(
            'make_env needs an extra. In seasonsim\'s folder, run: pip install ".[gym]"'
        )
    from seasonsim.research.environments import FirmEnv, FirmVectorEnv

    return FirmEnv(scenario) if futures is None else FirmVectorEnv(scenario, futures)
