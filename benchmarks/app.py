"""Time the app's answers to changes in the starter, in Chromium, and take the README's picture."""

import shutil
import signal
import subprocess
import sys
import time
from statistics import median

from measuring import ROOT, machine, table
from playwright.sync_api import Page, sync_playwright

SHOWN = "selector => document.querySelector(`#live:not([aria-busy]) ${selector}`)"


def until(tab: Page, selector: str, started: float) -> float:
    """Return the seconds from a change until the page shows something."""
    tab.wait_for_function(SHOWN, arg=selector, polling=20, timeout=300_000)
    return time.perf_counter() - started


def main() -> None:
    """Print the table."""
    command = [sys.executable, "-m", "seasonsim", "app", "--no-browser"]
    times: dict[str, list[float]] = {}
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as app:
        try:
            with sync_playwright() as playwright:
                browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
                tab = browser.new_page(viewport={"width": 1366, "height": 900}, bypass_csp=True)
                tab.goto(app.stdout.readline())
                tab.get_by_role("button", name="Open the example").click()
                tab.get_by_role("link", name="What if").click()
                until(tab, "#baseline .answer", 0)
                for percent in [*range(1, 8), -2, -3, -4]:
                    started = time.perf_counter()
                    tab.fill("#all_prices", str(percent))
                    stages = {
                        "First rough figures": ".rough",
                        "Rough, for all but `survival`": ".rough tr:last-child small",
                        "The whole answer": "#tried .answer",
                    }
                    # Most changes interrupt the run before them.
                    for label, selector in list(stages.items())[: 3 if percent < 0 else 2]:
                        times.setdefault(label, []).append(until(tab, selector, started))
                tab.screenshot(path=ROOT / "reports" / "app.png")
        finally:
            app.send_signal(signal.SIGINT)
    rows = [(label, f"{median(each):.1f}", f"{max(each):.1f}") for label, each in times.items()]
    print(machine(), table(["After a change", "Median seconds", "Worst"], rows), sep="\n\n")


if __name__ == "__main__":
    main()
