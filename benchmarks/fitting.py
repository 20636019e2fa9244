"""Time `seasonsim fit` on long histories, start to finish, with its peak memory."""

import tempfile
from datetime import date, timedelta
from pathlib import Path

import numpy as np
from measuring import in_a_new_process, machine, table


def write_history(path: Path, markets: int, weeks: int, european: bool) -> None:
    """Write a long export, with correlated sales and the spare columns that exports have."""
    generator = np.random.default_rng(1)
    marks = str.maketrans(",.", ".,")
    with path.open("w", encoding="utf-8") as stream:
        stream.write(
            "Row;Date;Region;Product;Units;Price;Stock\n".replace(";", ";" if european else ",")
        )
        for week in range(weeks):
            day = date(1900, 1, 1) + timedelta(weeks=week)
            noise = generator.standard_normal(markets) + generator.standard_normal()
            for market, units in enumerate(np.exp(9 + 0.2 * noise).tolist()):
                row, price = week * markets + market, 2 + units % 1
                if european:
                    figures = f"{units:,.2f};{price:.2f} €;{3 * units:,.0f}".translate(marks)
                    stream.write(f"{row};{day:%d.%m.%Y};Shop {market};Jackets;{figures}\n")
                else:
                    figures = f"{units:.2f},{price:.2f},{3 * units:.0f}"
                    stream.write(f"{row},{day},Shop {market},Jackets,{figures}\n")


def main() -> None:
    """Print the table."""
    rows = []
    with tempfile.TemporaryDirectory() as name:
        path = Path(name) / "sales.csv"
        command = ("-m", "seasonsim", "fit", path, "--out", Path(name) / "fitted", "--force")
        for markets, european in ((100, False), (100, True), (1000, False)):
            times = []
            for count in (100_000, 1_000_000):
                write_history(path, markets, count // markets, european)
                seconds, megabytes = in_a_new_process(*command)
                times.append(seconds)
            numbers = "`1.234,50`" if european else "`1234.50`"
            figures = [f"{each:.1f} s" for each in times] + [f"{times[1] / times[0]:.1f}"]
            rows.append([f"{markets:,}", numbers, *figures, f"{megabytes:.0f} MB"])
    print(f"`seasonsim fit`; the aim for a million rows is 15 s and 1 GB. {machine()}.\n")
    print(
        table(
            ["Markets", "Numbers", "100,000 rows", "1,000,000 rows", "Ratio", "Peak memory"], rows
        )
    )


if __name__ == "__main__":
    main()
