"""A tournament's table, and how a paper prints it."""

from math import isnan
from typing import Any

import pandas as pd

from seasonsim.studies.common.wording import number

# The two lines of each figure's heading. All but the sums of money are printed in hundredths.
_HEADINGS = {
    "survival": ("Survival", r"\%"),
    "funded_profit": ("Funded", "profit"),
    "survival_change": (r"$\Delta$ survival", "points"),
    "funded_profit_change": (r"$\Delta$ profit", "money"),
    "margin_change": (r"$\Delta$ profit", r"\% of margin"),
    "survival_gap": ("Survival gap", "points"),
    "profit_gap": ("Profit gap", r"\%"),
}
_ESCAPES = {each: f"\\{each}" for each in "&%$#_{}"} | {"[": "{[}", "*": "{*}"}
_ESCAPES |= {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
_ESCAPES |= {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}"}


class Standings(pd.DataFrame):
    """A frame whose `to_latex` sets each figure beside its margin, and keeps names as text."""

    @property
    def _constructor(self) -> type["Standings"]:
        return Standings

    def to_latex(self, buf: Any = None, **options: Any) -> Any:
        """Return a table for the package booktabs. The keywords are those of pandas.

        Empty columns are left out, and so are sums of money where there are shares to print.
        """
        asked, table = options.pop("columns", None), pd.DataFrame(self)
        ends = {f"{key}_{end}" for key in table if key in _HEADINGS for end in ("low", "high")}
        if asked is None:
            asked = [key for key in table if key not in ends and table[key].notna().any()]
            if "margin_change" in asked:
                asked = [key for key in asked if not str(key).startswith("funded_profit")]
        shown = table[[]].rename(index=_escaped).rename_axis(list(map(_escaped, table.index.names)))
        for key in asked:
            lines = _HEADINGS.get(key)
            heading = r"\shortstack[r]{{{}\\{}}}".format(*lines) if lines else _escaped(key)
            shown[heading] = _cells(table, key) if lines else table[key].map(_escaped).to_numpy()
        aligned = "l" * table.index.nlevels + "r" * len(asked)
        usual: dict[str, Any] = {
            "column_format": aligned,
            "multirow": False,
            "index_names": False,
            "na_rep": "",
        }
        return shown.to_latex(buf, **usual | options | {"escape": False})


def _escaped(value: Any) -> Any:
    return value.translate(str.maketrans(_ESCAPES)) if isinstance(value, str) else value


def _cells(table: pd.DataFrame, key: str) -> list[str]:
    """Write each estimate of a figure with the larger side of its interval."""
    cells = []
    for _, row in table.iterrows():
        value = row[key]
        margin = max(row.get(f"{key}_high", value) - value, value - row.get(f"{key}_low", value))
        if str(key).startswith("funded_profit") and not isnan(value):
            texts = [number(each, margin).replace(",", "{,}") for each in (value, margin)]
        else:
            texts = [f"{round(100 * each, 1) + 0:.1f}" for each in (value, margin)]
        has_margin = f"{key}_low" in table
        cells.append("" if isnan(value) else "$" + r" \pm ".join(texts[: 1 + has_margin]) + "$")
    return cells
