import io
import subprocess
import sys
import warnings

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure

import seasonsim
from seasonsim.model.records import Estimate
from seasonsim.reporting.sweep.maps import _brief_money
from seasonsim.reporting.toolkit.cells import money_cell
from seasonsim.reporting.toolkit.drawing.axes import compact
from seasonsim.reporting.toolkit.phrases import spread
from tests.reporting.cases import HOSTILE, QUICK, result
from tests.support import assert_near, coin_flips, paying_late, scenario, share_error

PLOTS = [
    ("survival", "hostile"),
    ("tradeoff", "hostile"),
    ("tradeoff", "frontier"),
    ("cash", "hostile"),
    ("cash", "trace"),
    ("failures", "long"),
    ("streaks", "long"),
    ("profit", "plan"),
    ("risk", "hostile"),
    ("playbook", "plan"),
    ("stress", "full"),
    ("stress", "hostile stress"),
    ("reserve", "full"),
    ("sweep", "sweep"),
    ("sweep", "grid"),
]


def title(figure):
    return figure.axes[0].get_title(loc="left").replace("\n", " ")


def test_every_public_figure_is_tried():
    public = {name for name in seasonsim.__all__ if name.startswith("plot_")}
    assert {f"plot_{plot}" for plot, _ in PLOTS} == public


@pytest.mark.slow
@pytest.mark.parametrize(("plot", "name"), PLOTS)
def test_a_figure_draws_only_on_the_axes_given(plot, name):
    figure, style = Figure((10, 4)), dict(matplotlib.rcParams)
    given, other = figure.subplots(1, 2)
    assert getattr(seasonsim, f"plot_{plot}")(result(name), given) is figure
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently")
        figure.savefig(io.BytesIO(), format="svg")
    assert given.has_data()
    assert given.get_title(loc="left")
    assert given.get_xlabel()
    assert not other.has_data()
    assert dict(matplotlib.rcParams) == style


@pytest.mark.slow
def test_a_new_figure_needs_no_pyplot_and_shows_in_a_notebook():
    code = (
        "import sys, seasonsim; from tests.support import paying_late; "
        "png = seasonsim.plot_cash(seasonsim.trace(paying_late()))._repr_png_(); "
        "print(png[1:4], 'matplotlib.pyplot' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "b'PNG' False\n"


def test_the_legend_keeps_a_name_that_starts_with_an_underscore():
    legend = seasonsim.plot_survival(result("hostile")).axes[0].get_legend()
    assert legend.get_texts()[5].get_text().startswith(HOSTILE[5][:20])


def test_survival_and_failures_are_drawn_as_counted():
    study = seasonsim.compare(coin_flips(3, opening_cash=0), replications=4000)
    curve = seasonsim.plot_survival(study).axes[0].lines[0].get_ydata()
    # A walk from zero first goes below it at step 1 with chance 1/2, and at step 3 with 1/8.
    exact = [1, 1 / 2, 1 / 2, 3 / 8]
    assert_near(curve, exact, share_error(exact, 4000))
    bars = seasonsim.plot_failures(study).axes[0].patches[0].get_data().values[::2]
    assert bars == pytest.approx(-np.diff(curve))


def test_the_fan_puts_failed_firms_on_the_failure_line():
    figure = seasonsim.plot_cash(seasonsim.compare(paying_late(949, firm={"credit_limit": 50})))
    median, line = figure.axes[0].lines
    days = dict(zip(*median.get_data(), strict=True))
    assert [days[day] for day in (0, 88, 90, 118, 120, 400)] == [649, 649, 249, 249, -50, -50]
    assert list(line.get_ydata()) == [-50, -50]
    assert title(figure) == "fixed: most firms have failed by season 2"


def test_titles_hold_when_all_or_none_survive_or_policies_tie():
    assert title(seasonsim.plot_survival(result("all survive"))).startswith("No firm failed")
    assert title(seasonsim.plot_survival(result("none survive"))).startswith("Every firm failed")
    twins = seasonsim.compare(paying_late(), {"a": "fixed", "b": "fixed"})
    tie = "Under every policy, survival is 100% and profit 1,217 a year"
    assert title(seasonsim.plot_tradeoff(twins)) == tie
    assert title(seasonsim.plot_reserve(result("reserve"))).endswith(
        "is 1,000 under the fixed policy"
    )


def test_safety_bought_by_not_trading_is_called_so():
    policies = {"bold": "fixed", "shut": seasonsim.Fixed(markets=[], quantity=0)}
    study = seasonsim.compare(paying_late(999), policies, **QUICK)
    assert title(seasonsim.plot_tradeoff(study)) == (
        "Moving from the bold policy to the shut policy buys 100.0 points of survival for 1,622 of "
        "profit a year, mostly by not trading"
    )


def test_a_range_names_everyone_at_each_end():
    figures = {"a": (1.0, "1"), "b": (1.01, "1"), "c": (2.0, "2"), "d": (3.0, "3")}
    assert spread("It", figures) == "It ranges from 1 (a and b) to 3 (d)"
    assert spread("It", {"a": (1.0, "1"), "b": (1.0, "1")}) == "It is 1 under every policy"
    assert (
        spread("It", {"a": (1.0, "1"), "b": (1.0, "1")}, everyone=3)
        == "It is 1 under the a and b policies"
    )


def test_ticks_are_brief_and_lose_nothing():
    assert [compact(x, "$") for x in (0, 950, 1_500_000, -20_000, 2_160_500)] == (
        ["$0", "$950", "$1.5M", "−$20k", "$2.1605M"]
    )


@pytest.mark.slow
def test_the_wrong_result_or_policy_is_refused():
    with pytest.raises(
        seasonsim.InputError, match="needs a result of compare or tune, not one of plan"
    ):
        seasonsim.plot_survival(result("plan"))
    with pytest.raises(seasonsim.InputError, match="full=True"):
        seasonsim.plot_stress(result("long"))
    with pytest.raises(seasonsim.InputError, match="Did you mean 'snp'"):
        seasonsim.plot_cash(result("full"), policy="snpp")
    with pytest.raises(seasonsim.InputError, match="no policy of kind 'survival'"):
        seasonsim.plot_playbook(result("full"))


def test_a_maps_squares_round_as_its_title_does():
    figure = Estimate(estimate=194_800, low=191_800, high=197_800)
    assert (money_cell(figure, "€").text, _brief_money(figure, "€")) == ("€195,000", "€195k")


def test_the_reserve_chart_marks_what_was_measured():
    reserve = result("reserve")
    lines = seasonsim.plot_reserve(reserve).axes[0].lines
    marked = [list(line.get_xdata()) for line in lines if line.get_marker() == "o"]
    assert [point.opening_cash for point in reserve.policies[0].curve] in marked


@pytest.mark.slow
def test_a_figure_for_a_paper_has_no_title_and_truetype_fonts(tmp_path):
    result = seasonsim.compare(scenario(), ["snp"], replications=50, survival=0.01)
    for plot in (seasonsim.plot_survival, seasonsim.plot_cash):
        titles = [plot(result, title=each).axes[0].get_title("left") for each in (False, "Mine")]
        assert titles == ["", "Mine"]
    seasonsim.plot_survival(result, title=False).savefig(tmp_path / "figure.pdf")
    written = (tmp_path / "figure.pdf").read_bytes()
    assert b"/FontFile2" in written
    assert b"/Type3" not in written
