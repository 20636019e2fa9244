"""One known history, written as an export in any of many layouts, languages and formats."""

import csv
import gzip
import io
from datetime import date

import numpy as np
import openpyxl
import pandas as pd
from babel.dates import format_date
from babel.numbers import format_decimal

from tests.files.tables.books import zipped

MONTHS = [date(year, month, 1) for year in (2022, 2023) for month in range(1, 13)]
UNITS = np.random.default_rng(5).integers([[40], [300], [900]], [[90], [700], [1600]], (3, 24))
PRICES = [12.5, 9.75, 11.25]
FIELDS = "date year month market units price amount order postcode payment total title"
# Each locale's older encoding, its headings in the order of FIELDS, and its three markets.
LANGUAGES = {
    "en_GB": (
        "cp1252",
        "Order Date|Year|Month|Store|Qty|Unit Price|Amount|Invoice No|Postcode|Payment|Total|"
        "Sales report",
        "Harbour|Café Royal|West End",
    ),
    "de_DE": (
        "cp1252",
        "Datum|Jahr|Monat|Filiale|Menge|Einzelpreis|Umsatz|Belegnummer|PLZ|Zahlungsart|Summe|"
        "Auswertung",
        "Köln|München|Gießen",
    ),
    "fr_FR": (
        "cp1252",
        "Date de commande|Année|Mois|Magasin|Quantité|Prix unitaire|Montant|Numéro de facture|"
        "Code postal|Mode de paiement|Total|État des ventes",
        "Orléans|Nîmes|Besançon",
    ),
    "es_ES": (
        "cp1252",
        "Fecha|Año|Mes|Tienda|Unidades|Precio|Importe|Factura|Código postal|Forma de pago|Total|"
        "Informe",
        "Cádiz|León|Logroño",
    ),
    "pt_BR": (
        "cp1252",
        "Data|Ano|Mês|Loja|Quantidade|Preço unitário|Valor total|Pedido|CEP|Pagamento|Total|"
        "Relatório",
        "São Paulo|Belém|Maceió",
    ),
    "it_IT": (
        "cp1252",
        "Data ordine|Anno|Mese|Negozio|Quantità|Prezzo|Importo|Numero ordine|CAP|Pagamento|Totale|"
        "Riepilogo",
        "Forlì|Cefalù|Roma",
    ),
    "nl_NL": (
        "cp1252",
        "Datum|Jaar|Maand|Winkel|Aantal|Prijs|Omzet|Factuurnummer|Postcode|Betaalmethode|Totaal|"
        "Overzicht",
        "Fryslân|Utrecht|Den Haag",
    ),
    "pl_PL": (
        "cp1250",
        "Data|Rok|Miesiąc|Sklep|Ilość|Cena|Wartość|Nr zamówienia|Kod pocztowy|Płatność|Razem|"
        "Raport",
        "Łódź|Gdańsk|Kraków",
    ),
    "ru_RU": (
        "cp1251",
        "Дата|Год|Месяц|Магазин|Количество|Цена|Сумма|Номер заказа|Индекс|Оплата|Итого|Отчёт",
        "Москва|Казань|Тверь",
    ),
    "ja_JP": (
        "cp932",
        "日付|年|月|店舗名|数量|単価|売上金額|伝票番号|郵便番号|支払方法|合計|集計表",
        "新宿店|横浜店|さくら通り",
    ),
    "zh_CN": (
        "gbk",
        "日期|年份|月份|门店|销量|单价|销售额|订单编号|邮编|支付方式|合计|报表",
        "北京|上海|广州",
    ),
    "zh_TW": (
        "big5",
        "日期|年度|月份|門市|數量|單價|金額|訂單編號|郵遞區號|付款方式|合計|報表",
        "台北|高雄|新竹",
    ),
    "ko_KR": (
        "cp949",
        "날짜|연도|월|매장|수량|단가|매출액|주문번호|우편번호|결제수단|합계|보고서",
        "서울|부산|대구",
    ),
}
LONG = ("long", "year and month", "orders")
TRAPS = ("refunds", "kinds", "flag", "empty", "fiscal")
WIDE = ("markets across", "periods across", "years above months", "a row for each year")


class Export:
    """A random way to write the history. `markets` are the names that it gives the rows."""

    def __init__(self, random, has_traps=False):
        self.random, pick = random, random.choice
        self.locale = pick(list(LANGUAGES))
        older, headings, markets = LANGUAGES[self.locale]
        case = pick([str, str, str.upper, str.lower])
        self.words = dict(zip(FIELDS.split(), map(case, headings.split("|")), strict=True))
        self.markets = markets.split("|")
        self.layout = pick([*LONG, *LONG, *WIDE])
        self.encoding = pick(["utf-8", "utf-8-sig", "utf-16", older, older])
        self.container = pick(["csv", "csv", "csv", "gzip", "zip", "html", "xlsx", "parquet"])
        self.separator = pick(",;\t")
        self.by_year = self.layout not in WIDE[1:] and random.random() < 0.25
        self.has_title, self.has_total = random.random() < 0.25, random.random() < 0.25
        self.is_grouped = self.container not in ("xlsx", "parquet") and random.random() < 0.3
        styles = ["yyyy-MM-dd", "medium", "short"]
        self.dates = pick(
            styles + (["yyyy-MM", "MM/yyyy", "LLLL yyyy"] if self.layout != "orders" else [])
        )
        self.months = pick(["M", "LLL", "LLLL"])
        extras = ["price", "amount", "postcode", "payment"]
        self.extras = [extra for extra in extras if random.random() < 0.5]
        self.order = {field: random.random() for field in FIELDS.split()}
        traps = TRAPS if has_traps and self.layout in LONG else ()
        self.traps = [trap for trap in traps if random.random() < 0.5]
        if "fiscal" in self.traps and self.layout == "year and month":
            self.by_year, self.months = False, "LLL"
        self.words |= {"kind": "Type", "flag": "Item taxable", "empty": "Unit list price"}
        self.order |= {field: random.random() for field in ("kind", "flag", "empty") if traps}

    def __repr__(self):
        hidden = ("random", "words", "order", "markets")
        return repr({key: value for key, value in vars(self).items() if key not in hidden})

    def write(self, folder):
        """Write the export, and return its paths."""
        years = {"2022": range(12), "2023": range(12, 24)} if self.by_year else {"": range(24)}
        tables = {f"sales{year}": self._table(months) for year, months in years.items()}
        files = self._files(tables)
        for name, data in files.items():
            (folder / name).write_bytes(data)
        return [folder / name for name in files]

    def _number(self, value):
        if self.container in ("xlsx", "parquet"):
            return value
        text = format_decimal(value, locale=self.locale, group_separator=self.is_grouped)
        return text.replace("\u202f", " ")

    def _date(self, day, style=None):
        return format_date(day, style or self.dates, locale=self.locale).replace("\u202f", " ")

    def _table(self, months):
        rows = self._long(months) if self.layout in LONG else self._wide(months)
        is_titled = self.has_title and self.container != "parquet"
        return ([[self.words["title"]], [""]] if is_titled else []) + rows

    def _sales(self, months):
        """Yield each sale's market, day and units. Orders fall on a month's first and last days."""
        for at in months:
            for market, units in enumerate(UNITS[:, at].tolist()):
                days, cuts = [1], [0, units]
                if self.layout == "orders":
                    days += [28, *self.random.choices(range(1, 29), k=self.random.randint(0, 3))]
                    cuts = [0, *sorted(self.random.sample(range(1, units), len(days) - 1)), units]
                for day, sold in zip(days, np.diff(cuts).tolist(), strict=True):
                    yield market, MONTHS[at].replace(day=day), sold

    def _documents(self, months):
        """Yield the sales, of which some are partly refunded or come with a journal entry."""
        sign = self.random.choice([1, -1]) if self.traps else 1
        for at, (market, day, units) in enumerate(self._sales(months)):
            back = 3 * ("refunds" in self.traps and at % 5 == 0)
            yield market, day, units + back, "Invoice"
            if back:
                yield market, day, sign * back, "Credit Note"
            if "kinds" in self.traps and at % 4 == 0:
                yield market, day, 50, "Journal"

    def _year(self, day):
        first = day.year - (day.month < 4)
        return f"{first}-{first % 100 + 1}" if "fiscal" in self.traps else day.year

    def _long(self, months):
        when = ["year", "month"] if self.layout == "year and month" else ["date"]
        fields = [
            *when,
            "market",
            "units",
            *self.extras,
            *(["order"] if self.layout == "orders" else []),
            *(["kind"] if {"refunds", "kinds"} & {*self.traps} else []),
            *(field for field in ("flag", "empty") if field in self.traps),
        ]
        fields.sort(key=self.order.get)
        sales = [
            {
                "date": self._date(day),
                "year": self._year(day),
                "month": self._date(day, self.months),
                "market": self.markets[market],
                "units": self._number(units),
                "price": self._number(PRICES[market]),
                "amount": self._number(units * PRICES[market]),
                "order": 1000 * day.year + number,
                "postcode": 10115 + 20202 * market,
                "payment": self.random.choice(["Visa", "PayPal"]),
                "kind": kind,
                "flag": self.random.choice(["true", "false"]) if self.traps else "",
            }
            for number, (market, day, units, kind) in enumerate(self._documents(months))
        ]
        if self.random.random() < 0.5:
            self.random.shuffle(sales)
        if self.has_total and self.container != "parquet":
            total = self._number(int(UNITS[:, months].sum()))
            sales.append({"market": self.words["total"], "units": total})
        rows = [[sale.get(field, "") for field in fields] for sale in sales]
        return [[self.words[field] for field in fields], *rows]

    def _wide(self, months):
        words, names, units = self.words, [*self.markets], UNITS[:, months]
        if self.has_total:
            names, units = [*names, words["total"]], np.vstack([units, units.sum(axis=0)])
        cells = [[*map(self._number, row)] for row in units.tolist()]
        periods = [self._date(MONTHS[at]) for at in months]
        in_year = [self._date(day, self.months) for day in MONTHS[:12]]
        rows = [[name, *row] for name, row in zip(names, cells, strict=True)]
        if self.layout == "markets across":
            return [[words["date"], *names], *map(list, zip(periods, *cells, strict=True))]
        if self.layout == "a row for each year":
            in_year = [self._date(day, "LLL") for day in MONTHS[:12]]
            rows = [[r[0], 2022 + y, *r[1 + 12 * y : 13 + 12 * y]] for r in rows for y in (0, 1)]
            return [[words["market"], words["year"], *in_year], *rows]
        if self.layout == "periods across" or self.container == "parquet":
            return [[words["market"], *periods], *rows]
        years = ["", 2022, *[""] * 11, 2023, *[""] * 11]
        return [years, [words["market"], *in_year, *in_year], *rows]

    def _files(self, tables):
        if self.container == "xlsx":
            return {"sales.xlsx": workbook(tables)}
        if self.container == "parquet":
            frames = {name: pd.DataFrame(t[1:], columns=t[0]) for name, t in tables.items()}
            return {f"{name}.parquet": frame.to_parquet() for name, frame in frames.items()}
        if self.container == "html":
            return {f"{n}.xls": page(rows).encode(self.encoding) for n, rows in tables.items()}
        texts = {f"{name}.csv": self._delimited(rows) for name, rows in tables.items()}
        if self.container == "gzip":
            return {f"{name}.gz": gzip.compress(text) for name, text in texts.items()}
        return {"sales.zip": zipped(texts)} if self.container == "zip" else texts

    def _delimited(self, rows):
        text = io.StringIO()
        csv.writer(text, delimiter=self.separator).writerows(rows)
        return text.getvalue().encode(self.encoding)


def workbook(sheets):
    book, saved = openpyxl.Workbook(write_only=True), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append([None if cell == "" else cell for cell in row])
    book.save(saved)
    return saved.getvalue()


def page(rows):
    lines = ("<tr>" + "".join(f"<td>{cell}</td>" for cell in row) + "</tr>" for row in rows)
    return f"<html><body><table>{''.join(lines)}</table></body></html>"
