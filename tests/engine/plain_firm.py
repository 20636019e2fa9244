"""A second opinion for the engine: one firm, day by day, in plain numbers.

It follows `docs/calendar.md`, `docs/stock.md`, `docs/products.md` and `docs/today.md`, and imports
nothing of the library's. Extend it with each setting.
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


class Line:
    """One product, with its rows of markets and its goods."""

    def __init__(self, settings, rows):
        self.settings, self.name, self.rows = settings, settings["name"], rows
        self.stock, self.coming = settings["opening_stock"], []
        self.worth = self.stock * settings["unit_cost"]

    def allowed(self, units):
        rules = self.settings
        units = min(units, rules["maximum_order"] or units)
        if pack := rules["pack_size"]:
            units = pack * int(units / pack + 1e-9)
        return units if units >= rules["minimum_order"] else 0


class PlainFirm:
    """`settings` is a scenario as a dictionary, and `stress` holds every field of one stress.

    `demand[season - 1][market]` is before the stress. `plan(season, cash, net_worth, streak)`
    returns the markets and the order. With several products, demand is by market and product, and
    the order is by product. Running seasons' demand is that of whole seasons, and ends the list.
    A `funded` firm never stops, and is lent more at each failure.
    """

    def __init__(self, settings, stress, demand, plan, funded=False):
        self.funded, self.lent = funded, 0
        self.settings, self.stress, self.demand, self.plan = settings, stress, demand, plan
        self.firm, self.terms = settings["firm"], settings["terms"]
        self.cash = self.lowest_cash = self.firm["opening_cash"]
        self.day = self.interest = self.streak = self.total_profit = self.mark = 0
        self.season, self.is_open, self.due, self.orders = 1, False, [], {}
        # For each season that has not closed, all that it has invoiced, less all its bills.
        self.held, self.profits, self.paid_so_far = defaultdict(float), [], defaultdict(int)
        self.lines = [
            Line(each, [m for m in settings["markets"] if m["product"] in (None, each["name"])])
            for each in settings["products"] or [settings["product"]]
        ]
        self.units_lost, self.cost_of = 0, defaultdict(float)
        # The cost of closed seasons' orders that have yet to come.
        self.in_transit = 0
        self.first_opening, self.so_far = self.terms["lead_days"], 0
        if settings["today"]:
            self.stand(settings["today"])
        paid = sum(amount for day, *_, amount in self.due if not day)
        if (inflow := self.opening_flow() + paid) > 0:
            self.lowest_cash += inflow
        # Amounts by day, season and name; and cash and net worth at the end of each day.
        self.flows, self.balances, self.failure = defaultdict(float), {}, None
        try:
            self.live()
        except FailureError as cause:
            self.failure = str(cause), self.day, self.season
            self.end_day()

    def opening(self, season):
        return self.first_opening + (season - 1) * self.terms["season_days"]

    def stand(self, today):
        """Take the running seasons, the open orders and the balances."""

        def day_of(date):
            return (date - self.settings["start_date"]).days

        def shock(name, none, product=None):
            is_hit = not self.stress["start"]
            return self.shock(name, None, none, -1, product) if is_hit else none

        self.first_opening, self.streak = day_of(today["next_season"]), today["loss_streak"]
        served = today["serving"]
        if served is None:
            served = {market["name"] for market in self.settings["markets"]}
        while self.opening(self.season) > 0:
            self.season -= 1
            self.orders[self.season], self.so_far = (served, 0), today["profit_so_far"]
        self.mark = -self.so_far
        for order in today["orders"]:
            line = next(each for each in self.lines if order["product"] in (None, each.name))
            arrives, late = day_of(order["arrives"]), shock("delivery_delay", 0, line.name)
            cost = order["units"] * line.settings["unit_cost"]
            owed = cost * (1 - self.terms["deposit"]) if order["owed"] is None else order["owed"]
            due = arrives + late
            if self.terms["supplier_from"] == "close":
                due = next(day for day in map(self.opening, range(-99, 999)) if day > arrives)
            due = (
                max(day_of(order["due"]), 0) if order["due"] else due + self.terms["supplier_days"]
            )
            units = min(order["units"], shock("supply_cap", None, line.name) or order["units"])
            dearer = units * line.settings["unit_cost"] * shock("unit_cost", 1, line.name)
            line.coming.append((arrives + late, units, dearer))
            self.in_transit += dearer
            if owed := owed + dearer - cost:
                self.due.append((due, self.season, "supplier", -owed))
        for balance in today["balances"]:
            name, amount, due = balance["name"], balance["amount"], day_of(balance["due"])
            due = due if due >= 0 else 30 * (amount > 0)
            if amount > 0 and name in self.stress["markets"] and not self.stress.get("products"):
                due, unpaid = due + shock("customer_delay", 0), amount * shock("bad_debt", 0)
                amount -= unpaid
                self.held[self.season] -= unpaid
            self.due.append((due, self.season, name, amount))

    def opening_flow(self):
        start_date = self.settings["start_date"]
        flows = self.settings["cash_flows"]
        return sum(f["amount"] for f in flows if f["day"] == 0 or (f["date"] or 1) == start_date)

    def live(self):
        length, seasons = self.terms["season_days"], self.settings["seasons"]
        last_close, self.first_season = self.opening(seasons + 1), self.season
        first_day = max(self.opening(self.season), 0)
        while self.day <= last_close or self.due:
            since_delivery = self.day - self.first_opening
            selling = self.day > first_day and self.day <= last_close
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
            self.is_open |= self.day == first_day == 0
            self.test_solvency()
            if first_day <= self.day < last_close and not (self.day and since_delivery % length):
                self.season, self.is_open = since_delivery // length + 1, True
                self.pay("one-off loss", -self.loss_in(self.season))
                self.test_solvency()
            for season in range(1, seasons + 1):
                if max(self.opening(season) - self.terms["lead_days"], 0) == self.day:
                    self.order(season)
            self.end_day()
            self.interest += max(-self.cash, 0) * self.firm["annual_borrow_rate"] / 365
            self.day += 1

    @property
    def stock(self):
        return sum(line.stock for line in self.lines)

    def shock(self, name, market=None, none=1, season=None, product=None):
        stress = self.stress
        hit = stress["start"] <= max(season or self.season, 0) < stress["start"] + stress["length"]
        if market:
            hit, product = hit and market["name"] in stress["markets"], market["product"]
        if product and stress.get("products"):
            hit = hit and product in stress["products"]
        return stress[name] if hit else none

    def loss_in(self, season):
        return self.stress["cash_loss"] * (season == (self.stress["start"] or self.first_season))

    def cost(self, line, name, season=None):
        return line.settings[name] * self.shock(name, season=season, product=line.name)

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
        terms = self.terms
        served, wanted = self.plan(season, self.cash, self.net_worth(), self.streak)
        wait = terms["lead_days"] + terms["supplier_days"]
        from_delivery = terms["supplier_from"] == "delivery"
        share = 1 if from_delivery and not wait else terms["deposit"]
        orders = {
            line: line.allowed(wanted.get(line.name, 0) if len(self.lines) > 1 else wanted)
            for line in self.lines
        }
        due = share * sum(self.cost(line, "unit_cost", season) * n for line, n in orders.items())
        if due > (headroom := max(self.cash + self.credit(), 0)) + ROUNDING:
            orders = {line: line.allowed(n * headroom / due) for line, n in orders.items()}
        balances = 0
        for line, units in orders.items():
            unit_cost = self.cost(line, "unit_cost", season)
            late, most = (
                self.shock(key, None, 0, season, line.name)
                for key in ("delivery_delay", "supply_cap")
            )
            delivered = min(units, most) if most else units
            deposit = units * unit_cost * (terms["deposit"] if late else share)
            balances += (balance := unit_cost * delivered - deposit)
            self.cost_of[season] += unit_cost * delivered
            line.coming.append(
                (self.day + terms["lead_days"] + late, delivered, unit_cost * delivered)
            )
            self.bill("deposit", -deposit, 0, season)
            if from_delivery:
                self.bill("supplier", -balance, wait + late, season)
        self.orders[season] = served, balances
        self.pay_what_is_due()
        self.test_solvency()

    def price(self, market):
        return (
            market["price"] * self.shock("price", market) * (1 - self.shock("bad_debt", market, 0))
        )

    def sold_between(self, first, last):
        # Cut each day into as many slices as the curve has parts, so that no slice straddles two.
        curve, length = self.terms["sales_curve"], self.terms["season_days"]
        rates = [Fraction(curve[each // length]) for each in range(length * len(curve))]
        return float(sum(rates[first * len(curve) : last * len(curve)]) / sum(rates))

    def hand_out(self, line):
        """Meet the open season's demand, delivery by delivery, the dearest markets first."""
        length, markets = self.terms["season_days"], line.rows
        opening = self.opening(self.season)
        line.arrived = [each for each in line.coming if each[0] < opening + length]
        line.coming = [each for each in line.coming if each[0] >= opening + length]
        by_cost = defaultdict(list)
        for market in markets:
            lost = market["shortage"] == "lost"
            cost = (
                self.price(market) + market["shortage_penalty"]
                if lost
                else self.cost(line, "expedite_cost")
            )
            by_cost[round(cost, 9)].append(market)
        line.left, line.short = line.stock, defaultdict(float)
        line.spells, line.expedited = [], 0
        days = sorted({max(-opening, 0), length, *(day - opening for day, _, _ in line.arrived)})
        for first, last in pairwise(days):
            share, short_before = self.sold_between(first, last), line.short.copy()
            line.left += sum(units for day, units, _ in line.arrived if day == opening + first)
            line.left -= sum(min(share * self.units(market), 0) for market in markets)
            for cost in sorted(by_cost, reverse=True):
                wanted = {m["name"]: max(share * self.units(m), 0) for m in by_cost[cost]}
                given = min(line.left, total := sum(wanted.values()))
                line.left -= given
                for name, units in wanted.items():
                    line.short[name] += units and units * (1 - given / total)
            sold = {
                m["name"]: share * self.units(m)
                - (m["shortage"] == "lost") * (line.short[m["name"]] - short_before[m["name"]])
                for m in markets
            }
            line.spells += [(first, last, sold)] if share else []
        line.lost = {m["name"]: line.short[m["name"]] * (m["shortage"] == "lost") for m in markets}

    def units_sold(self, line, market, since, until):
        """Return what a market bought between two days, at its pace between each two deliveries."""
        return sum(
            sold[market["name"]]
            * self.sold_between(max(first, since), min(last, until))
            / self.sold_between(first, last)
            for first, last, sold in line.spells
        )

    def pay_for_expediting(self, line, units):
        """Bring the units paid for in this season up to a number."""
        if units > line.expedited:
            self.bill("expediting", -self.cost(line, "expedite_cost") * (units - line.expedited))
            line.expedited = units

    def units(self, market):
        name, served = market["name"], self.orders[self.season][0]
        key = (name, market["product"]) if len(self.lines) > 1 else name
        return (name in served) * self.demand[self.season - 1][key] * self.shock("demand", market)

    def sell(self, days_open):
        length = self.terms["season_days"]
        every = self.terms["invoice_every"] or length
        if days_open % every and days_open < length:
            return
        first = max(-self.opening(self.season), 0)
        since = max((days_open - 1) // every * every, first)
        passed = (days_open - since) / length
        for line in self.lines:
            if since == first:
                self.hand_out(line)
            for market in line.rows:
                own = market["customer_days"]
                late = self.terms["customer_days"] if own is None else own
                # Even a payment of nothing keeps its day, which interest runs to after the end.
                late += self.shock("customer_delay", market, 0)
                units = self.units_sold(line, market, since, days_open)
                self.bill("sales", units * self.price(market), late)
            sold = sum(self.units_sold(line, market, 0, days_open) for market in line.rows)
            come = sum(units for day, units, _ in line.arrived if day < self.day)
            in_all = sum(line.short.values()) - sum(line.lost.values())
            self.pay_for_expediting(line, min(sold - line.stock - come, in_all))
        fixed_costs = {market["name"]: market["fixed_cost"] for market in self.settings["markets"]}
        self.bill("fixed costs", -passed * sum(map(fixed_costs.get, self.orders[self.season][0])))
        overhead = self.firm["overhead"]
        if isinstance(overhead, tuple):
            overhead = overhead[(self.season - 1) % len(overhead)]
        self.bill("overhead", -passed * overhead * self.shock("overhead"))

    def close_line(self, line):
        """Settle one product, and return the rise in its stock's worth less the goods taken in."""
        kept, lost = line.settings["carry_over"] * line.left, sum(line.lost.values())
        self.bill("salvage", self.cost(line, "salvage_value") * (line.left - kept))
        self.pay_for_expediting(line, sum(line.short.values()) - lost)
        self.bill("holding", -line.settings["holding_cost"] * kept)
        for market in line.rows:
            self.bill("penalties", -market["shortage_penalty"] * line.lost[market["name"]])
        to_hand = line.stock + sum(units for _, units, _ in line.arrived)
        taken_in, before = sum(cost for _, _, cost in line.arrived), line.worth
        average = (before + taken_in) / to_hand if to_hand else self.cost(line, "unit_cost")
        line.stock, line.worth = kept, average * kept
        self.units_lost += lost
        self.in_transit -= taken_in
        return line.worth - before - taken_in

    def close(self):
        if self.terms["supplier_from"] == "close":
            self.bill("supplier", -self.orders[self.season][1], self.terms["supplier_days"])
        # All that was paid for goods is an asset until they are used.
        self.in_transit += self.cost_of[self.season]
        goods = self.cost_of[self.season] + sum(map(self.close_line, self.lines))
        profit = self.held.pop(self.season) + goods
        self.profits.append(profit)
        self.total_profit += profit
        whole, self.so_far = profit + self.so_far, 0
        self.streak = self.streak + 1 if whole < self.firm["loss_threshold"] - ROUNDING else 0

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
        self.flows[self.day, self.season if season is None else season, name] += amount

    def credit(self):
        share = self.shock("credit_limit") if self.is_open else 1
        return self.firm["credit_limit"] * share + self.lent

    def test_solvency(self):
        self.lowest_cash = min(self.lowest_cash, self.cash)
        is_short = self.cash < -self.credit() - ROUNDING
        if not (is_short or self.streak == self.firm["fatal_loss_streak"]):
            return
        if not self.funded:
            raise FailureError("cash" if is_short else "streak")
        headroom = self.firm["opening_cash"] + self.firm["credit_limit"]
        self.lent += max(headroom - self.cash - self.credit(), 0)
        self.streak = 0

    def net_worth(self):
        owed = sum(amount for *_, amount in self.due) - sum(self.held.values())
        return self.cash + owed + sum(line.worth for line in self.lines) + self.in_transit

    def end_day(self):
        self.balances[self.day] = self.cash, self.net_worth()
