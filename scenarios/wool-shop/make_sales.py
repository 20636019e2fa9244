"""Write the tutorial's two made-up exports: three years of weekly sales, and the month after."""

from datetime import date, timedelta
from pathlib import Path

import numpy as np

FIRST_MONDAY = date(2024, 5, 6)
WEEKS_OF_HISTORY, WEEKS_AFTER = 156, 4
# Relative sales in the middle of each month, from January.
YEAR = [0.9, 0.7, 0.6, 0.5, 0.45, 0.4, 0.4, 0.5, 0.9, 1.4, 2.3, 2.9]
# The price, and the units sold in an average week.
ROWS = {
    ("Shop", "Blanket"): (120, 14),
    ("Shop", "Jumper"): (85, 22),
    ("Shop", "Scarf"): (35, 36),
    ("Online", "Blanket"): (115, 9),
    ("Online", "Jumper"): (80, 12),
    ("Online", "Scarf"): (32, 22),
    ("Trade", "Blanket"): (84, 16),
    ("Trade", "Scarf"): (23, 40),
}


def weeks(count: int) -> list[list[str]]:
    """Each week's lines, for a shop whose level drifts and whose weeks are good or bad all over."""
    generator = np.random.default_rng(1)
    levels = np.exp(np.cumsum(generator.normal(0.001, 0.02, count)))
    sales = []
    for week, level in enumerate(levels):
        monday = FIRST_MONDAY + timedelta(weeks=week)
        month = (monday.timetuple().tm_yday + 3) / 365 * 12 - 0.5
        scale = level * np.interp(month, range(12), YEAR, period=12) * generator.gamma(60, 1 / 60)
        lines = []
        for (channel, item), (price, mean) in ROWS.items():
            units = generator.poisson(mean * scale * generator.gamma(25, 1 / 25))
            lines.append(f'{monday:%d/%m/%Y},{channel},{item},{units},"£{units * price:,.2f}"')
        sales.append(lines)
    return sales


def write(name: str, sales: list[list[str]]) -> None:
    """Write a report under a title, as a till's back office does."""
    head = ["Sales by channel and item", "", "Week starting,Channel,Item,Qty sold,Net sales"]
    lines = head + [line for week in sales for line in week]
    Path(__file__).with_name(name).write_text("\n".join(lines) + "\n", encoding="utf-8")


if __name__ == "__main__":
    sales = weeks(WEEKS_OF_HISTORY + WEEKS_AFTER)
    write("sales-to-april.csv", sales[:WEEKS_OF_HISTORY])
    write("sales-may.csv", sales[WEEKS_OF_HISTORY:])
