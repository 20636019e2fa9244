"""Which markets to serve and how much to order, so that a firm on a tight budget survives."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from seasonsim.files.history.reader import read_history as read_history
    from seasonsim.files.history.studies import backtest as backtest
    from seasonsim.files.history.studies import fit as fit
    from seasonsim.files.runs import load_run as load_run
    from seasonsim.files.scenario_file import load_scenario as load_scenario
    from seasonsim.files.starter import init as init
    from seasonsim.model.errors import ClusterError as ClusterError
    from seasonsim.model.errors import InputError as InputError
    from seasonsim.model.errors import PolicyError as PolicyError
    from seasonsim.model.errors import SeasonsimWarning as SeasonsimWarning
    from seasonsim.model.forecast import Forecast as Forecast
    from seasonsim.model.market import Market as Market
    from seasonsim.model.paper_instances import paper_instance as paper_instance
    from seasonsim.model.policy import Outlook as Outlook
    from seasonsim.model.policy import Plan as Plan
    from seasonsim.model.policy import Plans as Plans
    from seasonsim.model.policy import Situation as Situation
    from seasonsim.model.policy import Situations as Situations
    from seasonsim.model.scenario import Scenario as Scenario
    from seasonsim.model.settings import Demand as Demand
    from seasonsim.model.settings import Firm as Firm
    from seasonsim.model.settings import Product as Product
    from seasonsim.model.settings import Terms as Terms
    from seasonsim.model.shocks import Stress as Stress
    from seasonsim.policies.fixed import Fixed as Fixed
    from seasonsim.policies.one_season import RA as RA
    from seasonsim.policies.one_season import RM as RM
    from seasonsim.policies.one_season import SNP as SNP
    from seasonsim.policies.survival import Survival as Survival
    from seasonsim.reporting.figures import plot_cash as plot_cash
    from seasonsim.reporting.figures import plot_failures as plot_failures
    from seasonsim.reporting.figures import plot_playbook as plot_playbook
    from seasonsim.reporting.figures import plot_profit as plot_profit
    from seasonsim.reporting.figures import plot_reserve as plot_reserve
    from seasonsim.reporting.figures import plot_risk as plot_risk
    from seasonsim.reporting.figures import plot_streaks as plot_streaks
    from seasonsim.reporting.figures import plot_stress as plot_stress
    from seasonsim.reporting.figures import plot_survival as plot_survival
    from seasonsim.reporting.figures import plot_sweep as plot_sweep
    from seasonsim.reporting.figures import plot_tradeoff as plot_tradeoff
    from seasonsim.reporting.publishing import report as report
    from seasonsim.reporting.publishing import save as save
    from seasonsim.studies.comparing import compare as compare
    from seasonsim.studies.planning import plan as plan
    from seasonsim.studies.reserving import reserve as reserve
    from seasonsim.studies.stressing import stress as stress
    from seasonsim.studies.sweeping import sweep as sweep
    from seasonsim.studies.tracing import trace as trace

# Names load on first use, so that `seasonsim --help` and worker processes start quickly.
_EXPORTS = {
    "files.history.reader": ["read_history"],
    "files.history.studies": ["backtest", "fit"],
    "files.runs": ["load_run"],
    "files.scenario_file": ["load_scenario"],
    "files.starter": ["init"],
    "model.errors": ["ClusterError", "InputError", "PolicyError", "SeasonsimWarning"],
    "model.forecast": ["Forecast"],
    "model.market": ["Market"],
    "model.paper_instances": ["paper_instance"],
    "model.policy": ["Outlook", "Plan", "Plans", "Situation", "Situations"],
    "model.scenario": ["Scenario"],
    "model.settings": ["Demand", "Firm", "Product", "Terms"],
    "model.shocks": ["Stress"],
    "policies.fixed": ["Fixed"],
    "policies.one_season": ["RA", "RM", "SNP"],
    "policies.survival": ["Survival"],
    "reporting.figures": [
        "plot_cash",
        "plot_failures",
        "plot_playbook",
        "plot_profit",
        "plot_reserve",
        "plot_risk",
        "plot_streaks",
        "plot_stress",
        "plot_survival",
        "plot_sweep",
        "plot_tradeoff",
    ],
    "reporting.publishing": ["report", "save"],
    "studies.comparing": ["compare"],
    "studies.planning": ["plan"],
    "studies.reserving": ["reserve"],
    "studies.stressing": ["stress"],
    "studies.sweeping": ["sweep"],
    "studies.tracing": ["trace"],
}
_HOMES = {name: module for module, names in _EXPORTS.items() for name in names}

if not TYPE_CHECKING:
    __all__ = sorted(_HOMES)

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'seasonsim' has no attribute {name!r}")
        return getattr(import_module(f"seasonsim.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return __all__
