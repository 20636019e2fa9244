"""Time the app's answers to changes in the starter, in Chromium, and take the README's picture."""

import shutil
import signal
import subprocess
import sys
import tempfile
import time
from functools import partial
from statistics import median

from measuring import ROOT, machine, seconds, table
from playwright.sync_api import Page, sync_playwright

SEASONSIM = [sys.executable, "-m", "seasonsim"]
# The starter's recommended policy is its fourth.
RECOMMENDED = ".rough tbody tr:nth-child(4) td small"
SHOWN = "selector => document.querySelector(`#live:not([aria-busy]) ${selector}`)"


def until(tab: Page, selector: str, started: float) -> float:
    """Return the seconds from a change until the page shows something."""
    tab.wait_for_function(SHOWN, arg=selector, polling=20, timeout=120_000)
    return time.perf_counter() - started


def in_the_app(tab: Page) -> dict[str, list[float]]:
    """Return the seconds that each kind of figure took to come."""
    times: dict[str, list[float]] = {}
    with tab.expect_navigation():
        tab.get_by_role("button", name="Open the example").click()
    for round_ in range(4):
        with tab.expect_navigation():
            tab.get_by_role("link", name="2 Firm").click()
        tab.get_by_label("Overhead").fill(str(188_000 - 1000 * round_))
        started = time.perf_counter()
        tab.get_by_role("link", name="3 Answer").click()
        stages = {"Firm: rough figures": ".rough", "Firm: the whole answer": "#decision"}
        for label, selector in stages.items():
            taken = until(tab, selector, started)
            # The first answer finds the policy to recommend.
            times.setdefault(label, []).extend([taken] * bool(round_))
    tab.screenshot(path=ROOT / "reports" / "app.png")
    tab.get_by_role("link", name="4 What if").click()
    for percent in [*range(1, 8), -2, -3, -4]:
        started = time.perf_counter()
        tab.fill("#all_prices", str(percent))
        stages = {
            "What if: rough figures for the recommended policy": RECOMMENDED,
            "What if: rough figures for all": ".rough tr:last-child td small",
            "What if: the whole answer": "#tried .answer",
        }
        # Most changes interrupt the run before them.
        for label, selector in list(stages.items())[: 3 if percent < 0 else 2]:
            times.setdefault(label, []).append(until(tab, selector, started))
    return times


def on_the_command_line(folder: str) -> dict[str, list[float]]:
    """Return the seconds that the same studies take there."""
    subprocess.run([*SEASONSIM, "init", folder], check=True, capture_output=True)
    times: dict[str, list[float]] = {}
    for words in (["compare", "."], ["what-if", ".", "--set", "price=-3%"]) * 3:
        run = partial(subprocess.run, [*SEASONSIM, *words], cwd=folder, capture_output=True)
        times.setdefault(f"`{words[0]}`", []).append(seconds(partial(run, check=True)))
    return times


def main() -> None:
    """Print the table."""
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        command = [*SEASONSIM, "app", "--no-browser", "--data", f"{folder}/data"]
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        tab = browser.new_page(viewport={"width": 1180, "height": 1385}, bypass_csp=True)
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as app:
            try:
                tab.goto(app.stdout.readline())
                times = in_the_app(tab)
            finally:
                app.send_signal(signal.SIGINT)
        times |= on_the_command_line(f"{folder}/starter")
    rows = [(label, f"{median(each):.1f}", f"{max(each):.1f}") for label, each in times.items()]
    print(machine(), table(["After a change", "Median seconds", "Worst"], rows), sep="\n\n")


if __name__ == "__main__":
    main()
