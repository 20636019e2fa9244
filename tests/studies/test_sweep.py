import numpy as np
import pytest

import seasonsim
from seasonsim import Stress
from tests.support import THREE_MARKETS, scenario

pytestmark = pytest.mark.usefixtures("no_remedy")


@pytest.mark.slow
def test_each_cell_of_a_sweep_equals_its_own_comparison():
    alphas = np.linspace(0.2, 0.3, 2)
    result = seasonsim.sweep(scenario(), vary={"overhead": [700, 900], "ra.alpha": alphas})
    assert len(result.summary()) == 12
    for cell in result.cells:
        policies = ["snp", seasonsim.RA(alpha=cell.values["ra.alpha"]), "rm"]
        alone = seasonsim.compare(scenario(firm={"overhead": cell.values["overhead"]}), policies)
        assert [each.total_profit for each in cell.policies] == [
            each.total_profit for each in alone.policies
        ]
        assert cell.verdict.recommended == alone.verdict.recommended
        assert set(cell.verdict.sentences) <= set(alone.verdict.sentences)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("key", "value", "changes"),
    [
        ("seasons", 3, {"seasons": 3}),
        ("terms.season_days", 30, {"terms": {"season_days": 30}}),
        ("persistence", 0.5, {"demand": {"persistence": 0.5}}),
        ("correlation", 0.5, {"demand": {"correlation": 0.5}}),
        ("critical_profit", -200, {"policies": [seasonsim.RM(critical_profit=-200)]}),
        ("north.variance", 100, {"markets": [THREE_MARKETS[0] | {"sd": 10}, *THREE_MARKETS[1:]]}),
        ("dip.overhead", 0, {"firm": {"overhead": 0}}),
    ],
)
def test_a_sweep_finds_each_kind_of_setting(key, value, changes):
    case = scenario(stresses=[Stress(name="dip", noticed_after=0)])
    policies = [seasonsim.RM(critical_profit=0)]
    swept = seasonsim.sweep(case, policies, vary={key: [value + (1 if value > 1 else 0.1), value]})
    alone = seasonsim.compare(scenario(**({"policies": policies} | changes)))
    assert swept.cells[1].policies[0].total_profit == alone["rm"].total_profit


@pytest.mark.parametrize(
    ("vary", "words"),
    [
        ({"overhed": [1]}, "Did you mean 'overhead'"),
        ({"target": [0.9]}, "kind 'survival'"),
        ({"unit_cost": [10, 30]}, "at unit_cost = 30.*order"),
        ({"seasons": [2.5]}, "seasons"),
        ({"overhead": []}, "not 0"),
        ({"overhead": [1], "firm.overhead": [2]}, "same setting"),
        ({"overhead": [1], "growth": [0], "deposit": [0]}, "one or two"),
    ],
)
def test_a_bad_sweep_is_refused(vary, words):
    with pytest.raises(seasonsim.InputError, match=words):
        seasonsim.sweep(scenario(), vary=vary)


def test_a_sweep_does_not_recommend_idling():
    case = scenario(markets=THREE_MARKETS[:1], firm={"overhead": 0})
    assert "No policy is worth" in seasonsim.sweep(case, vary={"north.price": [9, 10]}).text


def covering(situation, cover=1.0):
    return seasonsim.Plan(situation.forecast.markets, cover * situation.forecast.means.sum())


class Covering:
    def __init__(self, cover):
        self.cover, self._order = cover, 220 * cover

    def __call__(self, situation):
        return seasonsim.Plan(situation.forecast.markets, self._order)


class Handing(Covering):
    def __init__(self, **settings):
        super().__init__(**settings)


def test_a_policy_that_cannot_be_rebuilt_is_refused_and_an_idle_parameter_is_named():
    case, changed, deaf = scenario(replications=20), Covering(1.0), Covering(1.0)
    changed.markets, deaf.unread = ["north"], 1
    with pytest.raises(seasonsim.InputError, match="changes 'markets'"):
        seasonsim.sweep(case, {"mine": changed}, vary={"cover": [1, 2]})
    result = seasonsim.sweep(case, {"mine": deaf}, vary={"unread": [1, 2]})
    assert "Varying unread changed no policy's outcome." in result.warnings


@pytest.mark.parametrize(
    "policy", [covering, Covering(1.0), Handing(cover=1.0)], ids=["function", "object", "subclass"]
)
@pytest.mark.parametrize("key", ["cover", "mine.cover"])
def test_a_parameter_of_a_users_policy_is_swept(policy, key):
    case = scenario(replications=50)
    result = seasonsim.sweep(case, {"mine": policy}, vary={key: [0.9, 1.2]})
    assert [cell.plans[0].quantity for cell in result.cells] == pytest.approx([198, 264])
    assert seasonsim.plan(case, {"mine": policy})["mine"].quantity == 220


def test_doubt_needs_its_section_and_a_bare_growth_is_still_demands():
    case = scenario(replications=200, seasons=3)
    for key, changes in {
        "growth": {"demand": {"growth": 0.1}},
        "doubt.growth": {"doubt": {"growth": 0.1}},
        "drift": {"demand": {"drift": 0.1}},
    }.items():
        cell = seasonsim.sweep(case, ["snp"], vary={key: [0, 0.1]}).cells[1]
        alone = seasonsim.compare(case.replace(**changes), ["snp"])["snp"]
        assert cell.policies[0].total_profit == alone.total_profit
    with pytest.raises(seasonsim.InputError, match=r"doubt\.level"):
        seasonsim.sweep(case, ["snp"], vary={"level": [0, 0.1]})
