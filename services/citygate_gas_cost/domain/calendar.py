"""What is due to the commission, and when."""

from collections.abc import Iterator, Sequence
from datetime import date, timedelta

from citygate_gas_cost.domain.mechanism import AnyMechanism
from citygate_gas_cost.domain.months import last_day, latest_ended, shift
from citygate_schemas.money import ZERO, Money, dollars, plain
from citygate_schemas.periods import add_months
from citygate_schemas.records.deferrals import Deferral
from citygate_schemas.records.filings import FilingSummary, Obligation
from citygate_schemas.rules.gas_cost import GcaRules, GsraRules, MechanismRules


def obligations(
    mechanism: AnyMechanism,
    filings: Sequence[FilingSummary],
    deferrals: Sequence[Deferral],
    began: date,
    end: date,
    today: date,
) -> Iterator[Obligation]:
    """What is due from `began` to `end`. `filings` are those that stand, and `deferrals` are oldest first."""
    rules = mechanism.rules

    def owed(due: date, kind: str, what: str, meeting: Sequence[FilingSummary]) -> Iterator[Obligation]:
        if began <= due <= end:
            status = "done" if meeting else "overdue" if due < today else "due"
            met_by = meeting[-1].filing if meeting else None
            yield Obligation(due=due, mechanism=mechanism.id, kind=kind, what=what, status=status, filing=met_by)

    def report_on(month: str, due: date, what: str) -> Iterator[Obligation]:
        if last_day(month) >= began:
            yield from owed(due, "report", what, [f for f in filings if f.kind == "report" and f.through == month])

    for year in range(began.year, end.year + 2):
        effective = date(year, rules.annual_month, 1)
        due = effective - timedelta(days=rules.notice_days)
        annual = [f for f in filings if f.kind == "annual" and _is_for_year(f, effective, rules)]
        if annual or due > began:
            yield from owed(due, "annual", f"{rules.name}: annual filing, effective {effective}", annual)
        if isinstance(rules, GsraRules):
            month = latest_ended(rules.year_end_month, effective)
            yield from report_on(month, due, f"{rules.name}: annual report for the year ended {month}")
        if isinstance(rules, GcaRules):
            for month in (f"{year}-{end_of_quarter:02d}" for end_of_quarter in (3, 6, 9, 12)):
                due = last_day(month) + timedelta(days=rules.report_days)
                yield from report_on(month, due, f"{rules.name}: report for the quarter ended {month}")
    if isinstance(rules, GcaRules):
        answered_through = ""
        for row in deferrals:
            if row.month > answered_through and (cause := trigger(rules, row, deferrals, filings)):
                # One filing answers a run of months above the trigger.
                since = filed_since(row.month, filings)[:1]
                answered_through = f"{since[0].filed_on:%Y-%m}" if since else deferrals[-1].month
                due = last_day(row.month) + timedelta(days=rules.trigger_days)
                yield from owed(due, "trigger", f"{rules.name}: revision, as {cause}", since)


def _is_for_year(annual: FilingSummary, effective: date, rules: MechanismRules) -> bool:
    """Whether an annual filing is that year's: a GCA's by its March balance (§708d(1)), any other by its date."""
    if isinstance(rules, GcaRules):
        return annual.through == latest_ended(rules.balance_month, effective)
    return annual.effective is not None and add_months(effective, -2) <= annual.effective < add_months(effective, 10)


def filed_since(month: str, filings: Sequence[FilingSummary]) -> list[FilingSummary]:
    return [filing for filing in filings if filing.factors and filing.filed_on and filing.filed_on > last_day(month)]


def trigger(
    rules: GcaRules, row: Deferral, deferrals: Sequence[Deferral], filings: Sequence[FilingSummary]
) -> str | None:
    """Why a month-end balance of either sign calls for a filing, if it does (3 AAC 52.506(f))."""
    annual = _annual_cost(row.month, deferrals, filings)
    if annual <= 0 or abs(row.closing) * 100 <= annual * rules.trigger_percent:
        return None
    return (
        f"the balance of {dollars(row.closing)} at {last_day(row.month)} is over {plain(rules.trigger_percent)}% "
        f"of the annual cost of gas, {dollars(annual)}"
    )


def _annual_cost(month: str, deferrals: Sequence[Deferral], filings: Sequence[FilingSummary]) -> Money:
    """Line 7 of the determination then in force; failing that, the last twelve months' costs."""
    begun = {
        f.effective: f.annual_cost for f in filings if f.annual_cost and f.effective and f.effective <= last_day(month)
    }
    if begun:
        return begun[max(begun)]
    year = [row for row in deferrals if shift(month, -12) < row.month <= month]
    return sum((row.costs for row in year), ZERO) if len(year) == 12 else ZERO
