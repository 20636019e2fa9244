"""Time `seasonsim fit` on long histories, start to finish, with its peak memory."""

import gzip
import tempfile
from contextlib import suppress
from datetime import date, timedelta
from functools import partial
from pathlib import Path
from time import perf_counter

import numpy as np
from measuring import in_a_new_process, machine, table

import seasonsim


def write_history(path: Path, count: int, markets: int, european: bool = False) -> None:
    """Write a long export, with correlated sales and the spare columns that exports have."""
    generator = np.random.default_rng(1)
    marks = str.maketrans(",.", ".,")
    with path.open("w", encoding="utf-8") as stream:
        stream.write(
            "Row;Date;Region;Product;Units;Price;Stock\n".replace(";", ";" if european else ",")
        )
        for week in range(count // markets):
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


def write_orders(path: Path, count: int) -> None:
    """Write a till's list of orders over three years, each with its own time."""
    generator = np.random.default_rng(1)
    seconds = np.sort(generator.integers(0, 1095 * 86_400, count))
    shops, items, units = generator.integers(1, [[13], [9], [6]], (3, count)).tolist()
    times = (np.datetime64("2021-01-01T00:00:00") + seconds).astype(str).tolist()
    with path.open("w", encoding="utf-8") as stream:
        stream.write("Receipt,Time,Shop,Item,Payment,Qty,Total\n")
        for row, (time, shop, item, sold) in enumerate(
            zip(times, shops, items, units, strict=True)
        ):
            paid = "Cash" if row % 3 else "Card"
            stream.write(f"R{row},{time},Shop {shop},Item {item},{paid},{sold},{sold * item}.00\n")


def write_bomb(path: Path) -> None:
    """Write a gzip file of a few megabytes that unpacks to 4 GB."""
    path.write_bytes(gzip.compress(b"2024-01,north,1\n" * 2**16) * 4096)


HISTORIES = {
    "100 markets, `1234.50`": partial(write_history, markets=100),
    "100 markets, `1.234,50`": partial(write_history, markets=100, european=True),
    "1,000 markets, `1234.50`": partial(write_history, markets=1000),
    "Timed orders, 12 shops by 8 products": write_orders,
}


def main() -> None:
    """Print the table."""
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "sales.csv"
        command = ("-m", "seasonsim", "fit", path, "--out", Path(folder) / "fitted", "--force")
        for name, write in HISTORIES.items():
            times = []
            for count in (100_000, 1_000_000):
                write(path, count)
                seconds, megabytes = in_a_new_process(*command)
                times.append(seconds)
            figures = [f"{each:.1f} s" for each in times] + [f"{times[1] / times[0]:.1f}"]
            rows.append([name, *figures, f"{megabytes:.0f} MB"])
        write_bomb(path)
        started = perf_counter()
        with suppress(seasonsim.InputError):
            seasonsim.read_history(path)
        refusal = perf_counter() - started
    print(f"`seasonsim fit`; the aim for a million rows is 15 s and 1 GB. {machine()}.\n")
    print(table(["History", "100,000 rows", "1,000,000 rows", "Ratio", "Peak memory"], rows))
    print(f"An archive that unpacks to 4 GB was refused in {refusal:.1f} s.")


if __name__ == "__main__":
    main()
