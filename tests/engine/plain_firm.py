"""A second opinion for the engine: one firm, day by day, in plain numbers.

It follows `docs/model.md`, and imports nothing of the product's. Extend it with each new setting.
"""

from collections import defaultdict

ROUNDING = 1e-7


class FailureError(Exception):
    pass


class PlainFirm:
    """`settings` is a scenario as a dictionary, and `stress` holds every field of one stress.

    `demand[season - 1][market]` is before the stress. `plan(season, cash, net_worth, streak)`
    returns the markets and the order.
    """

    def __init__(self, settings, stress, demand, plan):
        self.settings, self.stress, self.demand, self.plan = settings, stress, demand, plan
        self.firm, self.terms = settings["firm"], settings["terms"]
        self.cash = self.lowest_cash = self.firm["opening_cash"]
        self.day = self.deposit = self.interest = self.streak = self.total_profit = 0
        self.season, self.due = 1, []
        # Amounts by day, season and name; and cash and net worth at the end of each day.
        self.flows, self.balances, self.failure = defaultdict(float), {}, None
        try:
            self.live()
        except FailureError as cause:
            self.failure = str(cause), self.day, self.season
            self.end_day()

    def live(self):
        length = self.terms["season_days"]
        last_close = length * self.settings["seasons"]
        while self.day <= last_close or self.due:
            closing = 0 < self.day <= last_close and self.day % length == 0
            if closing:
                self.close()
            for day, season, name, amount in self.due:
                if day == self.day:
                    self.pay(name, amount, season)
            self.due = [each for each in self.due if each[0] > self.day]
            if closing or (self.day > last_close and not self.due):
                self.pay("interest", -self.interest)
                self.interest = 0
            self.test_solvency()
            if self.day < last_close and self.day % length == 0:
                self.season = self.day // length + 1
                self.open()
            self.end_day()
            self.interest += max(-self.cash, 0) * self.firm["annual_borrow_rate"] / 365
            self.day += 1

    def shock(self, name, market=None, none=1):
        stress = self.stress
        hit = stress["start"] <= self.season < stress["start"] + stress["length"]
        return stress[name] if hit and (market is None or market in stress["markets"]) else none

    def cost(self, name):
        return self.settings["product"][name] * self.shock(name)

    def open(self):
        if self.season == self.stress["start"]:
            self.pay("one-off loss", -self.stress["cash_loss"])
        self.test_solvency()
        self.served, self.order = self.plan(self.season, self.cash, self.net_worth(), self.streak)
        a_unit = self.terms["deposit"] * self.cost("unit_cost")
        if a_unit:
            self.order = min(self.order, max(self.cash + self.credit(), 0) / a_unit)
        self.deposit = a_unit * self.order
        self.pay("deposit", -self.deposit)
        self.test_solvency()

    def close(self):
        sold, items = 0, []
        for market in self.settings["markets"]:
            name, served = market["name"], market["name"] in self.served
            units = served * self.demand[self.season - 1][name] * self.shock("demand", name)
            late = self.terms["customer_days"] + self.shock("customer_delay", name, 0)
            # Even a payment of nothing keeps its day, which interest runs to after the last close.
            items.append((late, "sales", units * market["price"] * self.shock("price", name)))
            items.append((0, "fixed costs", -market["fixed_cost"] * served))
            sold += units
        balance = self.cost("unit_cost") * self.order - self.deposit
        items += [
            (0, "salvage", self.cost("salvage_value") * max(self.order - sold, 0)),
            (0, "expediting", -self.cost("expedite_cost") * max(sold - self.order, 0)),
            (0, "overhead", -self.firm["overhead"] * self.shock("overhead")),
            (self.terms["supplier_days"], "supplier", -balance),
        ]
        self.due += [(self.day + days, self.season, *item) for days, *item in items]
        profit, self.deposit = sum(amount for *_, amount in items) - self.deposit, 0
        self.total_profit += profit
        self.streak = self.streak + 1 if profit < self.firm["loss_threshold"] - ROUNDING else 0

    def pay(self, name, amount, season=None):
        self.cash += amount
        self.flows[self.day, season or self.season, name] += amount

    def credit(self):
        return self.firm["credit_limit"] * self.shock("credit_limit")

    def test_solvency(self):
        self.lowest_cash = min(self.lowest_cash, self.cash)
        if self.cash < -self.credit() - ROUNDING:
            raise FailureError("cash")
        if self.streak == self.firm["fatal_loss_streak"]:
            raise FailureError("streak")

    def net_worth(self):
        return self.cash + self.deposit + sum(amount for *_, amount in self.due)

    def end_day(self):
        self.balances[self.day] = self.cash, self.net_worth()
