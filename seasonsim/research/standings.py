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
    "margin_change": (r"$\Delta$ profit", r"\% margin"),
    "survival_gap": ("Surv. gap", "points"),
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
        table, usual = pd.DataFrame(self), dict[str, Any](multirow=False, na_rep="")
        asked = options.get("columns") or [key for key in table if key in _HEADINGS]
        is_ours = all(
            str(key).removesuffix("_low").removesuffix("_high") in _HEADINGS for key in table
        )
        if not (is_ours and asked and {*asked} <= {*_HEADINGS}) or {
            "float_format",
            "formatters",
        } & {*options}:
            usual |= {"escape": True, "float_format": "%.4g"}
            return table.to_latex(buf, **usual | options)
        if not options.pop("columns", None):
            asked = [key for key in asked if table[key].notna().any()]
            if "margin_change" in asked:
                asked = [key for key in asked if not str(key).startswith("funded_profit")]
        # An instance's name has a row of its own, so that the table fits across a page.
        labels, rows, group = [], [], None
        for label, *cells in zip(
            table.index, *(_cells(table, str(key)) for key in asked), strict=True
        ):
            *outer, name = map(_escaped, label if isinstance(label, tuple) else [label])
            if outer and outer != group:
                labels.append(rf"\rlap{{\itshape {', '.join(group := outer)}}}")
                rows.append([""] * len(asked))
            labels.append(rf"\quad {name}" if outer else name)
            rows.append(cells)
        headings = [r"\shortstack[r]{{{}\\{}}}".format(*_HEADINGS[str(key)]) for key in asked]
        usual["column_format"] = "@{}l" + r"@{\enspace}r" * len(asked) + "@{}"
        shown = pd.DataFrame(rows, labels, headings)
        options["escape"] = False
        return shown.to_latex(buf, **usual | options)


def _escaped(value: object) -> str:
    return str(value).translate(str.maketrans(_ESCAPES))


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
        within = rf"{{\scriptstyle\,\pm {texts[1]}}}" if f"{key}_low" in table else ""
        cells.append("" if isnan(value) else f"${texts[0]}{within}$")
    return cells
