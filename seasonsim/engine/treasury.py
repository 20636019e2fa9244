"""The calendar of payments: paying each cash flow on its day, and testing solvency after."""

from collections.abc import Generator
from typing import Any, TypeAlias, cast

import simpy
from simpy.events import NORMAL, URGENT, EventPriority

from seasonsim.engine.ledger import CashFlow, Ledger, Measure
from seasonsim.model.arrays import Floats

Process: TypeAlias = Generator[simpy.Event, Any, None]
_END_OF_DAY = EventPriority(NORMAL + 1)


def _happen(event: simpy.Event, priority: EventPriority, value: object = None) -> simpy.Event:
    """Trigger an event now with a value, at a priority among the other events of this day."""
    # `Event.succeed` takes no priority. This is how SimPy's own Timeout triggers itself.
    event._ok, event._value = True, value
    event.env.schedule(event, priority)
    return event


class Signal:
    """A moment that recurs each season. A process waits for it by yielding `next`."""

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
    """Stands between the sources of cash flows and the ledger.

    Attributes
    ----------
    season, credit_limit
        The season now open, which is the one that a failure belongs to, and its limit.
    opened, ordered, closed
        The firm's signals to the sources. They carry the `World` of a season as it opens; its
        `Order`; and, at the close, the `Order` and its `Account`.
    waiting
        The events of the cash flows that are not yet due.
    """

    def __init__(self, env: simpy.Environment, ledger: Ledger, credit_limit: float) -> None:
        self.env, self.ledger = env, ledger
        self.season, self.credit_limit = 1, credit_limit
        self.opened, self.ordered, self.closed = Signal(env), Signal(env), Signal(env)
        self.waiting: set[simpy.Event] = set()
        self._end_of_day: simpy.Event | None = None

    def enter(
        self, name: str, amount: Floats | float, days: int = 0, charged_to: Measure | None = None
    ) -> None:
        """Enter a cash flow of the open season, to be paid now or in some days.

        It must either be an item of the season's `Account`, and so of its profit, or be
        `charged_to` a measure. Otherwise cash moves and net worth does not.
        """
        flow = CashFlow(self.ledger.day + days, self.season, name, amount, charged_to)
        if not days:
            self.ledger.pay(flow)
            return
        due = self.env.timeout(days, flow)
        due.callbacks.append(self._fall_due)
        self.waiting.add(due)

    def _fall_due(self, due: simpy.Event) -> None:
        flow = cast(CashFlow, due.value)
        self.waiting.remove(due)
        self.ledger.advance(flow.day)
        self.ledger.pay(flow)
        self.end_of_day()

    def end_of_day(self) -> simpy.Event:
        """Return today's one test of solvency. It comes last, so a day's payments are netted."""
        if self._end_of_day is None or self._end_of_day.processed:
            self._end_of_day = _happen(self.env.event(), _END_OF_DAY)
            self._end_of_day.callbacks.append(lambda _: self.test_solvency())
        return self._end_of_day

    def test_solvency(self) -> None:
        """Fail the firms that break the open season's rules."""
        self.ledger.test_solvency(self.season, self.credit_limit)

    def dismiss_sources(self) -> None:
        """Drop the sources that still wait for a signal, which would keep the ledger in memory."""
        for signal in (self.opened, self.ordered, self.closed):
            signal.next.callbacks.clear()
