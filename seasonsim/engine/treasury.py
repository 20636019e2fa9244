"""The calendar of payments: making each on its day, and testing solvency after."""

from collections.abc import Generator
from enum import IntEnum
from typing import Any, TypeAlias, cast

import simpy
from simpy.events import NORMAL, URGENT, EventPriority

from seasonsim.engine.causes import Causes
from seasonsim.engine.ledger import Ledger
from seasonsim.engine.payments import Payment
from seasonsim.model.arrays import Floats
from seasonsim.model.timeline import Timeline

Process: TypeAlias = Generator[simpy.Event, Any, None]


class Moment(IntEnum):
    """The order of events within a day, as SimPy's priorities."""

    DUE = NORMAL
    INVOICES = NORMAL + 1
    # The owners take only what the day's other payments leave.
    PAYOUT = NORMAL + 2
    # The day's payments are netted before solvency is tested.
    TEST = NORMAL + 3
    # A new season's shocks and an order each bring a test of their own.
    OPENING = NORMAL + 4
    ORDER = NORMAL + 5


def _happen(event: simpy.Event, priority: int, value: object = None, days: int = 0) -> simpy.Event:
    """Trigger an event in some days with a value, at a priority among that day's other events."""
    # `Event.succeed` takes no priority. This is how SimPy's own Timeout triggers itself. The two
    # names are private, so pyproject.toml allows only the releases of SimPy that are known to have
    # them.
    event._ok, event._value = True, value
    event.env.schedule(event, EventPriority(priority), days)
    return event


class Signal:
    """Something that happens again and again. A process waits for it by yielding `next`."""

    def __init__(self, env: simpy.Environment) -> None:
        self.next = env.event()

    @property
    def awaited(self) -> bool:
        """Whether any process is waiting. If none is, the sender can spare the event."""
        return bool(self.next.callbacks)

    def send(self, value: object) -> simpy.Event:
        """Wake the waiting processes with a value, in the order in which they began to wait.

        They run before any other event. A sender that yields the returned event resumes after them.
        """
        event, self.next = self.next, self.next.env.event()
        return _happen(event, URGENT, value)


class Treasury:
    """Stands between the sources of cash and the ledger.

    Attributes
    ----------
    season, credit_limit
        The season now open, which is the one that a failure belongs to, and its limit.
    ordered, opened, invoiced, closed
        The firm's signals to the sources. They carry a season's `Order`; its `World`; each
        `Invoice`; and its `Order` again.
    waiting
        The events of the payments that are not yet due.
    """

    def __init__(
        self, env: simpy.Environment, ledger: Ledger, timeline: Timeline, causes: Causes | None
    ) -> None:
        self.env, self.ledger, self._causes = env, ledger, causes
        self.season, self.credit_limit = timeline.schedule.played.start, timeline.first_credit_limit
        self._last_day = timeline.last_day
        # A running season that is played whole has payments that today's cash already holds.
        self._replays = timeline.schedule.first_day < 0
        self.ordered, self.opened, self.invoiced, self.closed = (Signal(env) for _ in range(4))
        self.waiting: set[simpy.Event] = set()
        self._end_of_day: simpy.Event | None = None

    @property
    def credit_limits(self) -> Floats | float:
        """The limit of each firm, or one for all if none has been lent more."""
        ledger = self.ledger
        return (
            self.credit_limit + ledger.extra_credit if ledger.has_borrowers else self.credit_limit
        )

    def at(self, day: int, moment: Moment, value: object = None) -> simpy.Event:
        """Return an event for a moment of today or of a later day."""
        event = _happen(self.env.event(), moment, value, day - int(self.env.now))
        event.callbacks.append(lambda _: self.ledger.advance(day))
        return event

    def enter(self, payment: Payment, days: int = 0) -> None:
        """Make a payment now, or put it on the calendar for some days ahead."""
        if self._replays and payment.season < 1 and self.ledger.day + days <= 0:
            self.ledger.count_as_paid(payment)
            return
        if not days:
            self.ledger.pay(payment)
            return
        due = self.at(self.ledger.day + days, Moment.DUE, payment)
        due.callbacks.append(self._fall_due)
        self.waiting.add(due)

    def _fall_due(self, due: simpy.Event) -> None:
        self.waiting.remove(due)
        self.ledger.pay(cast(Payment, due.value))
        self.end_of_day()

    def end_of_day(self) -> simpy.Event:
        """Return today's one test of solvency. It comes late, so a day's payments are netted."""
        if self._end_of_day is None or self._end_of_day.processed:
            self._end_of_day = _happen(self.env.event(), Moment.TEST)
            self._end_of_day.callbacks.append(lambda _: self.test_solvency())
        return self._end_of_day

    def test_solvency(self) -> None:
        """Fail the firms that break the open season's rules."""
        if self.ledger.day > self._last_day:
            return
        failed = self.ledger.test_solvency(self.season, self.credit_limit)
        if self._causes:
            self._causes.follow_cash()
            if failed is not None:
                unpaid = [cast(Payment, due.value) for due in self.waiting]
                self._causes.explain(failed, self.credit_limit, unpaid)

    def dismiss_sources(self) -> None:
        """Drop the sources that still wait for a signal, which would keep the ledger in memory."""
        for signal in (self.ordered, self.opened, self.invoiced, self.closed):
            signal.next.callbacks.clear()
