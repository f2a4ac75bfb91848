"""One account's bills: a new period is billed, and a corrected one is cancelled and billed again."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from citygate_rating.domain import make_up, yearly
from citygate_rating.domain.billing import issue, priced
from citygate_rating.domain.inputs import BillInputs, IssuedBill
from citygate_schemas.errors import Conflict, Refusal
from citygate_schemas.messages.metering import UsageClosed
from citygate_schemas.money import ZERO, Money
from citygate_tariff import GasDay, RateBook


class Issuance(NamedTuple):
    """One step in an account's billing: the bills that it cancels, if any, and the bill that it issues, if any."""

    cancels: list[IssuedBill]
    new: IssuedBill | None
    bill_date: date
    reason: str

    @property
    def net(self) -> Money:
        return (self.new.bill.total if self.new else ZERO) - sum(old.bill.total for old in self.cancels)


class Needs(NamedTuple):
    """What billing a period must look up. Most need neither."""

    history: bool
    gas_days: bool


def needs_of(book: RateBook, usage: UsageClosed) -> Needs:
    schedules = {terms.schedule for terms in usage.terms}
    has_years = any(yearly.has_yearly_minimum(book, schedule) for schedule in schedules)
    has_days = any(version.has_daily_rules for schedule in schedules for version in book.timeline(schedule))
    return Needs(has_years or bool(yearly.credits_offered(book, usage)), has_days)


def _standing_correction(usage: UsageClosed, replaced: Sequence[IssuedBill]) -> Decimal | None:
    """A clerk's corrected usage, which holds if the period is closed again with the same quantity."""
    for old in replaced:
        before = old.inputs.usage
        if (before.start, before.end, before.quantity) == (usage.start, usage.end, usage.quantity) and not usage.daily:
            return old.inputs.corrected_usage
    return None


@dataclass(slots=True)
class AccountBills:
    """An account's bills, and the `changes` made to them since they were loaded.

    `live` and `cancelled` may be left empty for a period that follows the last and whose `Needs` have no history.
    """

    book: RateBook
    book_revision: int
    count: int = 0
    live: list[IssuedBill] = field(default_factory=list)
    cancelled: list[IssuedBill] = field(default_factory=list)
    gas_days: dict[date, GasDay] = field(default_factory=dict)
    before_move: list[IssuedBill] = field(default_factory=list)
    changes: list[Issuance] = field(default_factory=list)

    def close(self, usage: UsageClosed, needs: Needs) -> None:
        """Bill closed usage in place of the live bills that it overlaps."""
        replaced = [issued for issued in self.live if issued.overlaps(usage.start, usage.end)]
        new = None
        if not usage.void:
            inputs = self._inputs(usage, needs, self._priced_on(usage), _standing_correction(usage, replaced))
            new = self._issue(inputs, replaced, usage.bill_date, needs, usage.cause in make_up.EXCEPTED_CAUSES)
        if new or replaced:
            self._record(Issuance(replaced, new, usage.bill_date, usage.reason))
        if self.live and self.live[-1] is not new:
            self._retest_years(usage.start, usage.bill_date)

    def rebill(self, number: int, today: date, reason: str, usage: Decimal | None = None) -> None:
        """Cancel one bill and price it again by the rate book as it now stands, even if nothing changes."""
        old = next((issued for issued in self.live if issued.number == number), None)
        if old is None:
            raise Conflict("that bill is already cancelled; rebill the one that replaced it", code="bill_cancelled")
        if usage is not None and old.inputs.usage.daily:
            raise Refusal(
                "this period is billed from daily reads, so its usage is corrected by correcting them",
                code="billed_from_daily_reads",
            )
        corrected = old.inputs.corrected_usage if usage is None else usage
        self._record(Issuance([old], self._reissue(old, today, corrected), today, reason))
        self._retest_years(old.bill.end, today)

    def rebill_changed(self, start: date, end: date | None, schedule: str | None, today: date, reason: str) -> None:
        """Rebill, oldest first, those of the bills with service in [start, end) whose lines would now differ."""
        for old in list(self.live):
            schedules = {terms.schedule for terms in old.inputs.usage.terms}
            if old.overlaps(start, end or date.max) and (schedule is None or schedule in schedules):
                self._rebill_if_changed(old, today, reason)
        if self.changes:
            self._retest_years(start, today)

    def _rebill_if_changed(self, old: IssuedBill, today: date, reason: str, *, excepted: bool = False) -> None:
        new = self._reissue(old, today, old.inputs.corrected_usage, excepted=excepted)
        if new.bill.lines != old.bill.lines:
            self._record(Issuance([old], new, today, reason))

    def _retest_years(self, since: date, today: date) -> None:
        """Rebill the yearly minimums that a correction inside a tested contract year has changed."""
        for old in [issued for issued in self.live if issued.inputs.years and issued.bill.start >= since]:
            years = self._with_years(old.inputs, [each for each in self.live if each is not old]).years
            if priced(self.book, old.inputs.model_copy(update={"years": years})) != priced(self.book, old.inputs):
                reason = "The yearly minimum was tested again after a correction"
                self._rebill_if_changed(old, today, reason, excepted=True)

    def _reissue(
        self, old: IssuedBill, today: date, corrected: Decimal | None, *, excepted: bool = False
    ) -> IssuedBill:
        usage = old.inputs.usage
        needs = needs_of(self.book, usage)
        inputs = self._inputs(usage, needs, old.inputs.priced_on, None if corrected == usage.quantity else corrected)
        return self._issue(inputs, [old], today, needs, excepted)

    def _priced_on(self, usage: UsageClosed) -> date:
        """The bill date for rates and taxes. A correction keeps that of its own period."""
        earlier = [each for each in (*self.live, *self.cancelled) if each.overlaps(usage.start, usage.end)]
        if same := [each.inputs.priced_on for each in earlier if each.bill.end == usage.end]:
            return min(same)
        return usage.first_bill_date or (usage.end if earlier else usage.bill_date)

    def _inputs(
        self, usage: UsageClosed, needs: Needs, priced_on: date, corrected: Decimal | None = None
    ) -> BillInputs:
        days: dict[date, GasDay] = {}
        if needs.gas_days:
            days = {day: known for day, known in self.gas_days.items() if usage.start <= day < usage.end}
            for read in usage.daily:
                known = days.get(read.day) or GasDay(day=read.day)
                if known.used is None and usage.start <= read.day < usage.end:
                    days[read.day] = known.model_copy(update={"used": read.quantity})
        return BillInputs(
            usage=usage,
            book_revision=self.book_revision,
            priced_on=priced_on,
            corrected_usage=corrected,
            gas_days=[days[day] for day in sorted(days)],
        )

    def _issue(
        self, inputs: BillInputs, replaced: list[IssuedBill], bill_date: date, needs: Needs, excepted: bool
    ) -> IssuedBill:
        usage, days_to_pay = inputs.usage, None
        if needs.history or self.live:
            others = [issued for issued in self.live if not any(issued is old for old in replaced)]
            offered = yearly.credits_offered(self.book, usage)
            credits = yearly.credits_due(offered, usage.end, [*others, *self.before_move])
            inputs = self._with_years(inputs.model_copy(update={"credits": credits}), others)
        if rule := self.book.rules.make_up:
            earlier = [each for each in (*self.live, *self.cancelled) if each.overlaps(usage.start, usage.end)]
            if bar := make_up.time_bar(rule, usage, earlier, bill_date, excepted=excepted):
                inputs = inputs.model_copy(update={"time_bar": bar})
                days_to_pay = None if excepted else make_up.days_to_pay(usage.start, bill_date, self.live)
        return issue(self.book, inputs, self.count + 1, bill_date, days_to_pay)

    def _with_years(self, inputs: BillInputs, others: Sequence[IssuedBill]) -> BillInputs:
        """Add the contract years that end in the period. Its own charges count, so it is first priced without them."""
        draft = issue(self.book, inputs.model_copy(update={"years": [], "time_bar": None}), 0, inputs.priced_on)
        return inputs.model_copy(update={"years": yearly.years_ending(self.book, draft, others)})

    def _record(self, change: Issuance) -> None:
        self.changes.append(change)
        if change.cancels:
            numbers = {old.number for old in change.cancels}
            self.cancelled += change.cancels
            self.live = [issued for issued in self.live if issued.number not in numbers]
        if change.new:
            self.count = change.new.number
            self.live.append(change.new)
            self.live.sort(key=lambda issued: issued.bill.start)
