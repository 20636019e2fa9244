"""A second opinion for the engine: one firm, day by day, in plain numbers.

It follows `docs/calendar.md` and `docs/stock.md`, and imports nothing of the product's. Extend it
with each setting.
"""

import calendar
import datetime
from collections import defaultdict
from fractions import Fraction
from itertools import pairwise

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
        self.product, self.coming, self.lost, self.units_lost = settings["product"], [], {}, 0
        self.stock, self.cost_of = self.product["opening_stock"], {}
        # The cost of the stock, and of closed seasons' orders that have yet to come.
        self.stock_worth, self.in_transit = self.stock * self.product["unit_cost"], 0
        if (inflow := self.opening_flow()) > 0:
            self.lowest_cash += inflow
        # Amounts by day, season and name; and cash and net worth at the end of each day.
        self.flows, self.balances, self.failure = defaultdict(float), {}, None
        try:
            self.live()
        except FailureError as cause:
            self.failure = str(cause), self.day, self.season
            self.end_day()

    def opening_flow(self):
        start_date = self.settings["start_date"]
        flows = self.settings["cash_flows"]
        return sum(f["amount"] for f in flows if f["day"] == 0 or (f["date"] or 1) == start_date)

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
        units = self.allowed(units)
        if a_unit and a_unit * units > max(self.cash + self.credit(), 0) + ROUNDING:
            units = self.allowed(max(self.cash + self.credit(), 0) / a_unit)
        late, most = (self.shock(key, None, 0, season) for key in ("delivery_delay", "supply_cap"))
        delivered = min(units, most) if most else units
        deposit = units * (unit_cost * terms["deposit"] if late else a_unit)
        self.orders[season] = served, units, unit_cost * delivered - deposit
        self.cost_of[season] = unit_cost * delivered
        self.coming.append((self.day + terms["lead_days"] + late, delivered, unit_cost * delivered))
        self.bill("deposit", -deposit, 0, season)
        if from_delivery:
            self.bill("supplier", -self.orders[season][2], wait + late, season)
        self.pay_what_is_due()
        self.test_solvency()

    def allowed(self, units):
        product = self.product
        units = min(units, product["maximum_order"] or units)
        if pack := product["pack_size"]:
            units = pack * int(units / pack + 1e-9)
        return units if units >= product["minimum_order"] else 0

    def price(self, market):
        name = market["name"]
        return market["price"] * self.shock("price", name) * (1 - self.shock("bad_debt", name, 0))

    def sold_between(self, first, last):
        # Cut each day into as many slices as the curve has parts, so that no slice straddles two.
        curve, length = self.terms["sales_curve"], self.terms["season_days"]
        rates = [Fraction(curve[each // length]) for each in range(length * len(curve))]
        return float(sum(rates[first * len(curve) : last * len(curve)]) / sum(rates))

    def hand_out(self):
        """Meet the open season's demand, delivery by delivery, the dearest markets first."""
        length, markets = self.terms["season_days"], self.settings["markets"]
        opening = self.terms["lead_days"] + (self.season - 1) * length
        self.arrived = [each for each in self.coming if each[0] < opening + length]
        self.coming = [each for each in self.coming if each[0] >= opening + length]
        by_cost = defaultdict(list)
        for market in markets:
            lost = market["shortage"] == "lost"
            cost = (
                self.price(market) + market["shortage_penalty"]
                if lost
                else self.cost("expedite_cost")
            )
            by_cost[round(cost, 9)].append(market)
        self.left, self.short = self.stock, defaultdict(float)
        days = sorted({0, length, *(day - opening for day, _, _ in self.arrived)})
        for first, last in pairwise(days):
            share = self.sold_between(first, last)
            self.left += sum(units for day, units, _ in self.arrived if day == opening + first)
            self.left -= sum(min(share * self.units(market), 0) for market in markets)
            for cost in sorted(by_cost, reverse=True):
                wanted = {m["name"]: max(share * self.units(m), 0) for m in by_cost[cost]}
                given = min(self.left, total := sum(wanted.values()))
                self.left -= given
                for name, units in wanted.items():
                    self.short[name] += units and units * (1 - given / total)
        self.lost = {m["name"]: self.short[m["name"]] * (m["shortage"] == "lost") for m in markets}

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
        if not since:
            self.hand_out()
        sold = self.sold_between(since, days_open)
        passed = (days_open - since) / length
        for market in self.settings["markets"]:
            name, own = market["name"], market["customer_days"]
            late = self.terms["customer_days"] if own is None else own
            # Even a payment of nothing keeps its day, which interest runs to after the last close.
            late += self.shock("customer_delay", name, 0)
            self.bill(
                "sales", sold * (self.units(market) - self.lost[name]) * self.price(market), late
            )
            served = name in self.orders[self.season][0]
            self.bill("fixed costs", -passed * market["fixed_cost"] * served)
        overhead = self.firm["overhead"]
        if isinstance(overhead, tuple):
            overhead = overhead[(self.season - 1) % len(overhead)]
        self.bill("overhead", -passed * overhead * self.shock("overhead"))

    def close(self):
        balance, product = self.orders[self.season][2], self.product
        kept, lost = product["carry_over"] * self.left, sum(self.lost.values())
        self.bill("salvage", self.cost("salvage_value") * (self.left - kept))
        self.bill("expediting", -self.cost("expedite_cost") * (sum(self.short.values()) - lost))
        self.bill("holding", -product["holding_cost"] * kept)
        for market in self.settings["markets"]:
            self.bill("penalties", -market["shortage_penalty"] * self.lost[market["name"]])
        if self.terms["supplier_from"] == "close":
            self.bill("supplier", -balance, self.terms["supplier_days"])
        to_hand = self.stock + sum(units for _, units, _ in self.arrived)
        taken_in = sum(cost for _, _, cost in self.arrived)
        average = (self.stock_worth + taken_in) / to_hand if to_hand else self.cost("unit_cost")
        # All that was paid for goods is an asset until they are used.
        bought = self.cost_of[self.season] - taken_in
        self.in_transit += bought
        profit = self.held.pop(self.season) + bought + average * kept - self.stock_worth
        self.stock, self.stock_worth, self.units_lost = kept, average * kept, self.units_lost + lost
        self.profits.append(profit)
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
        owed = sum(amount for *_, amount in self.due) - sum(self.held.values())
        return self.cash + owed + self.stock_worth + self.in_transit

    def end_day(self):
        self.balances[self.day] = self.cash, self.net_worth()
