import json
import shlex
from dataclasses import dataclass

import numpy as np
import pytest
from scipy import stats
from typer.testing import CliRunner

import seasonsim
from seasonsim.cli.app import app
from seasonsim.reporting.tune.terminal import rerun
from tests.support import PRODUCT, ROOT, codes

pytestmark = pytest.mark.usefixtures("no_remedy")


def newsvendor(**firm):
    market = {"name": "shop", "price": 16, "mean": 100, "sd": 20}
    firm = {"opening_cash": 1e5} | firm
    return seasonsim.Scenario(
        markets=[market], product=PRODUCT, firm=firm, seasons=4, replications=4096
    )


@dataclass(frozen=True)
class Fractile:
    share: float = 0.3

    def decide(self, situations):
        return seasonsim.Plan(["shop"], stats.norm.ppf(self.share, 100, 20))


def test_it_recovers_the_newsvendors_fractile_and_reports_compares_figures():
    result = seasonsim.tune(newsvendor(), Fractile(), {"share": (0.05, 0.99)}, against=["snp"])
    assert result.parameters["share"] == pytest.approx(12 / 18, abs=0.015)
    assert [each.name for each in result.policies] == ["tuned Fractile", "Fractile", "snp"]
    again = seasonsim.compare(newsvendor(), {"tuned Fractile": result.apply_to(Fractile())})
    assert again.policies[0] == result.tuned
    best = [each for each in result.trials if each.is_best][-1]
    assert best.parameters == result.parameters
    assert best.funded_profit != result.tuned.funded_profit


def test_the_search_sees_no_future_that_is_reported():
    seen = {"search": set(), "report": set()}

    def spying(situation, order=100.0):
        if situation.season == 2:
            seen[stage[-1]].add(situation.past_demand[0, 0])
        return seasonsim.Plan(["shop"], order)

    stage = ["search"]

    def progress(text, done, total):
        stage.append("search" if text.startswith("Tuning") else "report")

    asked = {"replications": 30, "seasons": 2, "budget": 8, "progress": progress, "workers": 1}
    result = seasonsim.tune(newsvendor(), spying, {"order": (50, 150)}, against=[], **asked)
    assert len(seen["search"]) == len(seen["report"]) == 30
    assert not seen["search"] & seen["report"]
    assert len(result.trials) == 8


def test_it_gives_up_profit_for_the_target_as_a_scan_does():
    case = newsvendor(opening_cash=250, overhead=1250)
    case = case.replace(markets=[case.markets[0].replace(shortage="lost", price=30)], seasons=1)
    # A firm fails where 26 * demand - 6 * order < 1000, so the target caps the order.
    cap = (26 * stats.norm.ppf(0.02, 100, 20) - 1000) / 6
    asked = {"survival": 0.98, "against": [], "search_futures": 30_000, "budget": 50}
    result = seasonsim.tune(case, seasonsim.Fixed(quantity=50), {"quantity": (50, 150)}, **asked)
    assert cap - 7 < result.parameters["quantity"] < cap + 2 < stats.norm.ppf(20 / 26, 100, 20)


@pytest.mark.slow
def test_twenty_parameters():
    class BySeason:
        def __init__(self):
            vars(self).update({f"order{season}": 60.0 for season in range(1, 21)})

        def decide(self, situations):
            return seasonsim.Plan(["shop"], vars(self)[f"order{situations.season}"])

    bounds = dict.fromkeys(vars(BySeason()), (40, 200))
    asked = {"seasons": 20, "replications": 300, "against": ["snp"], "workers": 1}
    result = seasonsim.tune(newsvendor(), BySeason(), bounds, **asked)
    assert result.tuned.funded_profit.estimate > 0.97 * result["snp"].funded_profit.estimate


def test_only_what_must_be_whole_is():
    def policy(situation, extra, window=2, cover=1, packs: int = 0):
        recent = situation.past_orders[-window:]
        return seasonsim.Plan(["shop"], 100 * cover + extra + packs + 0 * len(recent))

    bounds = {"extra": (0, 1), "window": (1, 4), "cover": (0, 2), "packs": (0, 3)}
    result = seasonsim.tune(newsvendor(), policy, bounds, replications=20, budget=12, against=[])
    tried = result.tables()["trials"].filter(like="value of")
    assert (tried == tried.round()).all().tolist() == [False, True, False, True]
    assert len(result.policies) == 1


def test_a_bound_and_a_missed_target_are_warned_of():
    case = newsvendor(opening_cash=0, overhead=600)
    result = seasonsim.tune(case, "usual", {"cover": (-0.5, -0.2)}, replications=200, budget=20)
    assert {"parameter_on_bound", "tuned_misses_target"} <= codes(result, "decisive")
    assert result.parameters == {"cover": -0.2}


@pytest.mark.slow
def test_workers_give_the_same():
    one, two = (
        seasonsim.tune(
            newsvendor(),
            Fractile(),
            {"share": (0.1, 0.9)},
            budget=12,
            replications=5000,
            search_futures=9000,
            workers=n,
        )
        for n in (1, 2)
    )
    assert one == two


@pytest.mark.parametrize(
    ("policy", "bounds", "message"),
    [
        (Fractile(), {"shar": (0, 1)}, "no parameter 'shar'. Did you mean 'share'"),
        (Fractile(), {}, "at least one parameter"),
        (Fractile(), {"share": (0.5, 0.5)}, "is empty"),
        (Fractile(), {"share": (0.9, 0.1)}, "is empty"),
        (Fractile(), {"share": ()}, "needs a low and a high"),
        (Fractile(), {"share": 0.5}, "needs a low and a high"),
        (Fractile(), {"share": (0, np.inf)}, "finite"),
        (Fractile, {"share": (0, 1)}, "is a class"),
        ("cvar", {"tail": (0, 1)}, "bounds: tail"),
        (lambda situation, a, b: None, {"a": (0, 1)}, "no default for b"),
        (["snp", "rm"], {"critical_profit": (0, 1)}, "give one"),
    ],
)
def test_bad_input_is_refused(policy, bounds, message):
    with pytest.raises(seasonsim.InputError, match=message):
        seasonsim.tune(newsvendor(), policy, bounds)


def test_a_policy_that_fails_is_named_with_its_values():
    with pytest.raises(seasonsim.PolicyError, match=r"with share = 1\.\d+: policy 'Fractile'"):
        seasonsim.tune(newsvendor(), Fractile(), {"share": (0.1, 2)}, replications=10)


@pytest.mark.slow
def test_the_command_saves_a_run_that_its_own_command_repeats(tmp_path, monkeypatch):
    own = ROOT / "scenarios" / "own_policy.py"
    (tmp_path / "FILE.py").write_text(
        "import seasonsim\n"
        "def mine(situation, cover=1.0):\n"
        "    forecast = situation.forecast\n"
        "    return seasonsim.Plan(forecast.markets, cover * forecast.means.sum())"
    )
    monkeypatch.chdir(tmp_path)
    words = [
        "tune",
        str(own.with_name("correlated-markets")),
        "--policy=FILE.py:mine",
        "--seasons=2",
    ]
    words += ["--bound=cover=0.5:1.5", "--budget=8", "--replications=50", "--out=run"]
    printed = CliRunner().invoke(app, words, catch_exceptions=False).stdout
    saved = seasonsim.load_run("run")
    assert repr(saved.parameters["cover"]) in printed
    assert [each.name for each in saved.policies] == ["tuned mine", "mine", "snp", "ra", "rm"]
    again = shlex.split(rerun(saved).replace("inputs.toml", "run/inputs.toml"))[1:]
    found = json.loads(CliRunner().invoke(app, [*again, "--json"]).stdout)
    assert found["policies"] == saved.to_dict()["policies"]
    assert CliRunner().invoke(app, [*words[:4], "--bound=cover"]).exit_code == 2


def test_copies_share_no_cache_and_a_parameter_that_does_nothing_is_warned_of():
    class Cached:
        order: int = 60
        unused = 1.0

        def __init__(self):
            self.plans = {}

        def decide(self, situations):
            return self.plans.setdefault(situations.season, seasonsim.Plan(["shop"], self.order))

    asked = {"replications": 300, "budget": 30, "against": []}
    found = seasonsim.tune(newsvendor(), Cached(), {"order": (50, 200)}, **asked).parameters
    assert found["order"] in range(103, 115)
    idle = seasonsim.tune(newsvendor(), Cached(), {"unused": (0, 2)}, **asked)
    assert "parameters_change_nothing" in codes(idle, "decisive")


def test_a_policy_that_a_study_has_prepared_can_be_tuned():
    class Ready:
        def __init__(self, order=60.0):
            self.order = order

        def prepare(self, outlook):
            self.plan = seasonsim.Plan(["shop"], self.order)
            return self

        def decide(self, situations):
            return self.plan

    seasonsim.compare(newsvendor(), [policy := Ready()], replications=5)
    result = seasonsim.tune(newsvendor(), policy, {"order": (50, 200)}, replications=300, budget=30)
    assert result.parameters["order"] == pytest.approx(108.6, abs=6)
