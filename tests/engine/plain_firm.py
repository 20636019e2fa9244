"""A second opinion for the engine: one firm, day by day, in plain numbers.

It follows `docs/calendar.md`, and imports nothing of the product's. Extend it with each setting.
"""

import calendar
import datetime
from collections import defaultdict
from fractions import Fraction

ROUNDING = 1e-7


class FailureError(Exception):
    pass


def day_of_month(start_date, day):
    """Return a day's place in its month, from 0, and whether it is the month's last."""
    if start_date:
        date = start_date + datetime.timedelta(day)
        return date.day - 1, date.day == calendar.monthrange(date.year, date.month)[1]
    twelfth = [12 * each // 365 for each in range(day + 2)]
    return day - twelfth.index(twelfth[day]), twelfth[day + 1] > twelfth[day]


class PlainFirm:
    """`settings` is a scenario as a dictionary, and `stress` holds every field of one stress.

    `demand[season - 1][market]` is before the stress. `plan(season, cash, net_worth, streak)`
    returns the markets and the order.
    """

    def __init__(self, settings, stress, demand, plan):
        self.settings, self.stress, self.demand, self.plan = settings, stress, demand, plan
        self.firm, self.terms = settings["firm"], settings["terms"]
        self.cash = self.lowest_cash = self.firm["opening_cash"]
        self.day = self.interest = self.streak = self.total_profit = self.mark = 0
        self.season, self.is_open, self.due, self.orders = 1, False, [], {}
        # For each season that has not closed, all that it has invoiced, less all its bills.
        self.held, self.profits, self.paid_so_far = defaultdict(float), [], defaultdict(int)
        # Amounts by day, season and name; and cash and net worth at the end of each day.
        self.flows, self.balances, self.failure = defaultdict(float), {}, None
        try:
            self.live()
        except FailureError as cause:
            self.failure = str(cause), self.day, self.season
            self.end_day()

    def live(self):
        length, seasons = self.terms["season_days"], self.settings["seasons"]
        last_close = self.terms["lead_days"] + length * seasons
        while self.day <= last_close or self.due:
            since_delivery = self.day - self.terms["lead_days"]
            selling = since_delivery > 0 and self.day <= last_close
            closing = selling and since_delivery % length == 0
            if self.day <= last_close:
                self.pay_named_flows()
            if selling:
                self.sell((since_delivery - 1) % length + 1)
            if closing:
                self.close()
            self.pay_what_is_due()
            if closing or (self.day > last_close and not self.due):
                self.pay("interest", -self.interest)
                self.interest = 0
            if closing:
                self.share_gain()
            # A season with no lead time is open from the start of day 0.
            self.is_open |= self.day == since_delivery == 0
            self.test_solvency()
            if self.day < last_close and since_delivery >= 0 and since_delivery % length == 0:
                self.season, self.is_open = since_delivery // length + 1, True
                self.pay("one-off loss", -self.loss_in(self.season))
                self.test_solvency()
            if self.day % length == 0 and self.day // length < seasons:
                self.order(self.day // length + 1)
            self.end_day()
            self.interest += max(-self.cash, 0) * self.firm["annual_borrow_rate"] / 365
            self.day += 1

    def shock(self, name, market=None, none=1, season=None):
        stress = self.stress
        hit = stress["start"] <= (season or self.season) < stress["start"] + stress["length"]
        return stress[name] if hit and (market is None or market in stress["markets"]) else none

    def loss_in(self, season):
        return self.stress["cash_loss"] * (season == self.stress["start"])

    def cost(self, name, season=None):
        return self.settings["product"][name] * self.shock(name, season=season)

    def pay_named_flows(self):
        start_date = self.settings["start_date"]
        for position, flow in enumerate(self.settings["cash_flows"]):
            first = (flow["date"] - start_date).days if flow["date"] else flow["day"]
            if self.day < first or self.paid_so_far[position] == flow["times"]:
                continue
            if flow["every"] == "month":
                today, is_last = day_of_month(start_date, self.day)
                wanted = day_of_month(start_date, first)[0]
                is_due = today == wanted or (is_last and today < wanted)
            else:
                is_due = (self.day - first) % (flow["every"] or 10**9) == 0
            if is_due:
                self.paid_so_far[position] += 1
                self.pay(flow["name"], flow["amount"])

    def order(self, season):
        terms, unit_cost = self.terms, self.cost("unit_cost", season)
        served, units = self.plan(season, self.cash, self.net_worth(), self.streak)
        wait = terms["lead_days"] + terms["supplier_days"]
        from_delivery = terms["supplier_from"] == "delivery"
        a_unit = unit_cost * (1 if from_delivery and not wait else terms["deposit"])
        if a_unit:
            units = min(units, max(self.cash + self.credit(), 0) / a_unit)
        self.orders[season] = served, units, (unit_cost - a_unit) * units
        self.bill("deposit", -a_unit * units, 0, season)
        if from_delivery:
            self.bill("supplier", -self.orders[season][2], wait, season)
        self.pay_what_is_due()
        self.test_solvency()

    def units(self, market):
        name = market["name"]
        served = name in self.orders[self.season][0]
        return served * self.demand[self.season - 1][name] * self.shock("demand", name)

    def sell(self, days_open):
        length = self.terms["season_days"]
        every = self.terms["invoice_every"] or length
        if days_open % every and days_open < length:
            return
        since = (days_open - 1) // every * every
        # Cut each day into as many slices as the curve has parts, so that no slice straddles two.
        curve = self.terms["sales_curve"]
        rates = [Fraction(curve[each // length]) for each in range(length * len(curve))]
        sold = float(sum(rates[since * len(curve) : days_open * len(curve)]) / sum(rates))
        passed = (days_open - since) / length
        for market in self.settings["markets"]:
            name, own = market["name"], market["customer_days"]
            late = self.terms["customer_days"] if own is None else own
            price = market["price"] * self.shock("price", name)
            price *= 1 - self.shock("bad_debt", name, 0)
            # Even a payment of nothing keeps its day, which interest runs to after the last close.
            late += self.shock("customer_delay", name, 0)
            self.bill("sales", sold * self.units(market) * price, late)
            served = name in self.orders[self.season][0]
            self.bill("fixed costs", -passed * market["fixed_cost"] * served)
        overhead = self.firm["overhead"]
        if isinstance(overhead, tuple):
            overhead = overhead[(self.season - 1) % len(overhead)]
        self.bill("overhead", -passed * overhead * self.shock("overhead"))

    def close(self):
        _, ordered, balance = self.orders[self.season]
        sold = sum(map(self.units, self.settings["markets"]))
        self.bill("salvage", self.cost("salvage_value") * max(ordered - sold, 0))
        self.bill("expediting", -self.cost("expedite_cost") * max(sold - ordered, 0))
        if self.terms["supplier_from"] == "close":
            self.bill("supplier", -balance, self.terms["supplier_days"])
        self.profits.append(profit := self.held.pop(self.season))
        self.total_profit += profit
        self.streak = self.streak + 1 if profit < self.firm["loss_threshold"] - ROUNDING else 0

    def share_gain(self):
        gain = max(self.total_profit - self.mark, 0)
        self.mark += gain
        self.pay("tax", -(tax := self.firm["tax_rate"] * gain))
        spare = max(self.cash - self.loss_in(self.season + 1), 0)
        self.pay("payout", -min(self.firm["payout_share"] * (gain - tax), spare))

    def bill(self, name, amount, days=0, season=None):
        self.held[season or self.season] += amount
        self.due.append((self.day + days, season or self.season, name, amount))

    def pay_what_is_due(self):
        for day, season, name, amount in self.due:
            if day == self.day:
                self.pay(name, amount, season)
        self.due = [each for each in self.due if each[0] > self.day]

    def pay(self, name, amount, season=None):
        self.cash += amount
        self.flows[self.day, season or self.season, name] += amount

    def credit(self):
        return self.firm["credit_limit"] * (self.shock("credit_limit") if self.is_open else 1)

    def test_solvency(self):
        self.lowest_cash = min(self.lowest_cash, self.cash)
        if self.cash < -self.credit() - ROUNDING:
            raise FailureError("cash")
        if self.streak == self.firm["fatal_loss_streak"]:
            raise FailureError("streak")

    def net_worth(self):
        return self.cash + sum(amount for *_, amount in self.due) - sum(self.held.values())

    def end_day(self):
        self.balances[self.day] = self.cash, self.net_worth()
