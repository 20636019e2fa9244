"""The words that people put at the top of columns, in the commoner languages of exports."""

import re

from seasonsim.files.tables.cells import folded


def _phrases(text: str) -> frozenset[str]:
    return frozenset(phrase.replace("_", " ") for phrase in text.split())


MARKET = _phrases(
    "market markets name region regions city state county country territory area location store "
    "shop branch outlet customer client account channel segment site district province zone "
    "destination geography geo town metro warehouse mercado regiao cidade ciudad estado uf pais "
    "paises municipio provincia cliente loja tienda unidade_da_federacao markt land bundesland "
    "stadt kunde filiale gebiet marche pays ville magasin mercato regione paese citta regio"
)
# Words that can only mean a quantity come before those that some firms use for money.
QUANTITY = _phrases(
    "units unit_sales quantity quantities qty demand pieces pcs cases quantidade qtd qtde "
    "cantidad unidades demanda menge stuck stuckzahl absatz anzahl quantite qte quantita aantal"
)
SALES = _phrases(
    "actual actuals sales sale volume vol sold orders shipments shipped deliveries consumption "
    "vendas ventas volumen ventes vendite verkauf verkaufe"
)
PRICE = _phrases("price prices asp preco precio preis stuckpreis prix prezzo prijs")
REVENUE = _phrases(
    "revenue revenues turnover value amount dollars receita faturamento valor ingresos importe "
    "umsatz wert chiffre_d_affaires valeur fatturato omzet"
)
# What may stand beside a measure in a heading without being part of a market's name.
QUALIFIERS = _phrases("avg average mean unit per net weekly monthly daily annual of in")
NOT_ACTUAL = _phrases("forecast budget target plan planned returned returns stock inventory cost")
PERIOD_PARTS = {
    "day": _phrases("day dia tag jour giorno"),
    "week": _phrases("week wk semana woche kw kalenderwoche semaine settimana"),
    "month": _phrases("month mon mo mes monat mois mese maand"),
    "quarter": _phrases("quarter qtr trimestre quartal kwartaal"),
    "year": _phrases("year yr fy ano anio jahr annee anno jaar"),
    "date": _phrases("date datetime timestamp time ds data fecha datum"),
    "period": _phrases("t period season half semester periodo periode saison temporada zeitraum"),
}
PRODUCT = _phrases("product sku item article category type produto producto produit artikel")
IDENTIFIER = _phrases("id code no nr number index rownames row unnamed rank key codigo cod")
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
    "minimum_order": _phrases("moq min_order minimum_order_quantity"),
    "pack_size": _phrases("case_size"),
    "maximum_order": _phrases("max_order maximum_order_quantity"),
}

_KNOWN = frozenset[str]().union(
    QUANTITY, SALES, REVENUE, *PERIOD_PARTS.values(), *MARKET_FIELDS.values()
)
_TOTAL = "(?:grand |sub ?)?(?:totals?|totale|totaal|totais|totaux)|gesamt|insgesamt|gesamtergebnis"
_SURE_TOTAL = re.compile(
    rf"(?:.* )?(?:{_TOTAL})(?: general| geral| \d+)?|sum|summe|soma|suma|overall|average|avg|mean"
    r"|(?:total |sum of )?all (?:markets|regions|stores|countries|states|customers|areas)"
    r"|ytd|итого|всего|合计|总计|合計"
)
_LIKELY_TOTAL = re.compile(rf"(?:{_TOTAL}|sum|all)(?: .*)?|world|national|nationwide|todos|alle")
_ASIDE = re.compile(r"\(.*?\)|\[.*?\]")
_SCALED = re.compile(r"\b(?:000s?|1000s?|k|thousands?|millions?|mn|mio|tsd|mil)\b")


def bare(heading: str) -> str:
    """Return a heading's words, without a unit or a remark in brackets."""
    return folded(_ASIDE.sub(" ", heading)) or folded(heading)


def is_known(heading: str) -> bool:
    """Whether a cell is one of the usual headings."""
    return len(heading) > 1 and bare(heading) in _KNOWN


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


def is_period_total(label: str) -> bool:
    """Whether a cell in a column of periods stands for a total of them."""
    return may_be_total(label) or bare(label) in ("annual", "year", "full year", "year to date")


def may_be_total(name: str) -> bool:
    """Whether a name may be that of a total, as `TotalUS` is and `Total Wine` is not."""
    return is_total(name) or _LIKELY_TOTAL.fullmatch(_leading_words(name)) is not None
