"""The headings of tables of markets and products, and the names of totals."""

import re
from collections.abc import Collection

from seasonsim.files.tables.cells import folded
from seasonsim.files.tables.vocabulary import bare, is_usual


def _phrases(text: str) -> frozenset[str]:
    return frozenset(phrase.replace("_", " ") for phrase in text.split())


MARKET = _phrases(
    "market markets name region regions city state county country territory area location store "
    "shop branch outlet customer client account channel segment site district province zone "
    "destination geography geo town metro warehouse mercado regiao cidade ciudad estado uf pais "
    "paises municipio provincia cliente loja tienda unidade_da_federacao markt land bundesland "
    "stadt kunde filiale gebiet marche pays ville magasin mercato regione paese citta regio"
)
PRICE = _phrases("price prices asp preco precio preis stuckpreis prix prezzo prijs")
MARKET_FIELDS = {
    "name": MARKET | _phrases("market_name customer_name region_name store_name nome nombre nom"),
    "price": PRICE
    | _phrases(
        "r unit_price selling_price sale_price sales_price price_per_unit revenue_per_unit "
        "unit_revenue average_price avg_price"
    ),
    "fixed_cost": _phrases(
        "s fixed_cost fixed_costs fixed entry_cost setup_cost market_cost cost_to_serve fixkosten "
        "fixed_cost_per_season custo_fixo costo_fijo coste_fijo cout_fixe"
    ),
    "distribution": _phrases("distribution dist demand_distribution distribution_type verteilung"),
    "mean": _phrases(
        "mean mu μ average avg demand mean_demand demand_mean average_demand avg_demand expected "
        "expected_demand forecast forecast_demand mean_units mittelwert media moyenne"
    ),
    "sd": _phrases(
        "sd sigma \u03c3 std stdev std_dev st_dev standard_deviation std_deviation "
        "demand_sd sd_demand demand_std std_demand demand_std_dev demand_stdev "
        "demand_standard_deviation standardabweichung desvio_padrao ecart_type"
    ),
    "variance": _phrases("variance var demand_variance varianz varianza"),
    "low": _phrases("low min minimum lower min_demand"),
    "high": _phrases("high max maximum upper max_demand"),
    "size": _phrases("size order_size"),
    "probability": _phrases("probability prob chance win_probability"),
    "values": _phrases("values outcomes"),
    "probabilities": _phrases("probabilities probs chances"),
}
PRODUCT_NAMES = _phrases(
    "product product_name product_id product_code sku item item_name article produto producto "
    "produit produkt artikel"
)
PRODUCT_FIELDS = {
    "name": PRODUCT_NAMES,
    "unit_cost": _phrases("cost cost_per_unit cost_price purchase_price"),
    "salvage_value": _phrases("salvage salvage_price"),
    "expedite_cost": _phrases("expediting_cost"),
    "carry_over": frozenset[str](),
    "holding_cost": frozenset[str](),
    "opening_stock": frozenset[str](),
    "opening_unit_cost": frozenset[str](),
    "minimum_order": _phrases("moq min_order minimum_order_quantity"),
    "pack_size": _phrases("case_size"),
    "maximum_order": _phrases("max_order maximum_order_quantity"),
}

_KNOWN = frozenset[str]().union(*MARKET_FIELDS.values())
_TOTAL = "(?:grand |sub ?)?(?:totals?|totale|totaal|totais|totaux)|gesamt|insgesamt|gesamtergebnis"
_UNSPACED_TOTAL = folded("合计 总计 小计 合計 総計 總計 小計 합계 총계 소계").replace(" ", "|")
_SURE_TOTAL = re.compile(
    rf"total for .*|(?:.* )?(?:{_TOTAL})(?: general| geral| \d+)?"
    r"|sum|summe|soma|suma|overall|average|avg|mean"
    r"|(?:total |sum of )?all (?:markets|regions|stores|countries|states|customers|areas)"
    r"|totalt|summa|i alt|yhteensa|razem|ogo\u0142em|celkem|osszesen|(?:genel )?toplam|eindtotaal"
    r"|zwischensumme|gesamtsumme|sous total|totale? (?:complessivo|generale)"
    rf"|ytd|итого|всего|разом|.*(?:{_UNSPACED_TOTAL})|{folded('計')}|{folded('계')}"
)
_LIKELY_TOTAL = re.compile(rf"(?:{_TOTAL}|sum|all)(?: .*)?|world|national|nationwide|todos|alle")
_SCALED = re.compile(r"\b(?:000s?|1000s?|k|thousands?|millions?|mn|mio|tsd|mil)\b")


def is_known(heading: str) -> bool:
    """Whether a cell is one of the usual headings."""
    return len(heading) > 1 and (bare(heading) in _KNOWN or is_usual(heading))


def mentions(heading: str, phrases: frozenset[str]) -> bool:
    """Whether a heading is one of these phrases or has one among its words."""
    words = bare(heading)
    return words in phrases or not phrases.isdisjoint(words.split())


def is_scaled(heading: str) -> bool:
    """Whether a heading says that its figures are in thousands or millions."""
    return _SCALED.search(folded(heading)) is not None


def _leading_words(name: str) -> str:
    # Text that a spreadsheet would take for a formula, such as =SUM(A1), is still just a name.
    return "" if name.startswith(tuple("=+@")) or re.search(r"\w\(", name) else bare(name)


def is_total(name: str) -> bool:
    """Whether a name can only be that of a total or an average."""
    return _SURE_TOTAL.fullmatch(_leading_words(name)) is not None


def is_subtotal(name: str, names: Collection[str]) -> bool:
    """Whether a name is that of a total, or is another of `names` after the word for one."""
    return is_total(name) or (may_be_total(name) and name.partition(" ")[2] in names)


def is_plain_total(name: str, names: Collection[str]) -> bool:
    """Whether a name is a total of all or of one of `names`, as `Colgate Total` alone is not."""
    subject = name.rpartition(" ")[0]
    is_of_something = folded(subject) not in ("", "grand", "sub") and is_total(name.split()[-1])
    return is_subtotal(name, names) and (not is_of_something or subject in names)


def is_period_total(label: str) -> bool:
    """Whether a cell in a column of periods stands for a total of them."""
    return may_be_total(label) or bare(label) in ("annual", "year", "full year", "year to date")


def may_be_total(name: str) -> bool:
    """Whether a name may be that of a total, as `TotalUS` is and `Total Wine` is not."""
    return is_total(name) or _LIKELY_TOTAL.fullmatch(_leading_words(name)) is not None
