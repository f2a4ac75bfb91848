"""The Gas Cost Adjustment (ENSTAR §708). The tariff prescribes no interest."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal

from citygate_gas_cost.domain import contracts, storage
from citygate_gas_cost.domain.factor_computation import FORECAST, Computation
from citygate_gas_cost.domain.mechanism import CostKind, Determination, FilingCase, ForecastItem, Mechanism, MonthFacts
from citygate_gas_cost.domain.months import latest_ended, quarter_start, shift
from citygate_gas_cost.domain.workpaper import Cells, Figure, figure, rounded, total
from citygate_schemas.errors import Conflict
from citygate_schemas.money import ZERO, Money, dollars, plain, round_half_up
from citygate_schemas.periods import add_months, month_of
from citygate_schemas.records.deferrals import Posting
from citygate_schemas.records.filings import DraftFiling, FilingSummary
from citygate_schemas.records.gas_cost_inputs import ForecastLine, normalized
from citygate_schemas.rules.gas_cost import GcaRules

ACCOUNT = "191"
INTERRUPTION = "interruption"
_TITLE = "Gas Cost Balance Account"
# Sales are supply less losses and company use. Below this share of it, a line or its unit is likely wrong.
_LEAST_SOLD = Decimal("0.9")


class Gca(Mechanism[GcaRules]):
    id = "gca"
    recovery_clause = "§708c(2)"
    report_months = 3
    kinds = {
        "opening_balance": CostKind("Balance brought forward", "§708c", ACCOUNT, opening=True),
        "purchase": CostKind("Gas purchased for system supply", "§708c(1)(a)", ACCOUNT, needs=("amount", "volume")),
        "transport": CostKind("Transportation of system supply", "§708c(1)(b)(i)", ACCOUNT),
        "transport_from_storage": CostKind("Transportation from storage", "§708c(1)(b)(ii)", ACCOUNT),
        "fss": CostKind("Firm storage service", "§708c(1)(c)(i)", ACCOUNT),
        "iss": CostKind("Interruptible storage service", "§708c(1)(c)(ii)", ACCOUNT),
        "refund": CostKind("Supplier refund", "§708c(1), §708c(4)", ACCOUNT, credit=True),
        INTERRUPTION: CostKind("Interruption cost sharing", "§708c(3)", ACCOUNT, needs=("amount", "note")),
        storage.WITHDRAWAL: CostKind("Gas withdrawn from storage", "§708c(1)(d)", ACCOUNT, needs=("volume",)),
        storage.OPENING: CostKind(
            "Inventory brought forward", "§708c(1)(d)", storage.ACCOUNT, opening=True, needs=("amount", "volume")
        ),
        storage.INJECTION: CostKind(
            "Gas purchased and injected", "§708c(1)(d)(i)", storage.ACCOUNT, needs=("amount", "volume")
        ),
        "transport_to_storage": CostKind("Transportation to storage", "§708c(1)(d)(ii)", storage.ACCOUNT),
        "storage_fuel": CostKind("Storage fuel reimbursement", "§708c(1)(d)(iv)", storage.ACCOUNT),
    }
    items = {
        "base_supply": ForecastItem("Base supply contract", "gas"),
        "short_term_supply": ForecastItem("Short Term Supply Contracts", "gas"),
        "undetermined_supply": ForecastItem("Undetermined Supply", "gas"),
        "withdrawal": ForecastItem("Gas Withdrawn From Storage", "gas"),
        "fss": ForecastItem("FSS Storage Fees"),
        "iss": ForecastItem("ISS Storage Fees"),
        "transport": ForecastItem("Transportation Fees"),
        "other_adjustment": ForecastItem("Other Adjustments", one_time=True),
        "sales": ForecastItem("Sales", "volume", "optional"),
    }

    @property
    def recoveries(self) -> Mapping[str, str]:
        return {self.rules.component: ACCOUNT}

    def entry_postings(self, facts: MonthFacts) -> Iterator[Posting]:
        """Post entries. A withdrawal moves its cost from Gas Stored to the balance account (§708c(1)(d))."""
        yield from super().entry_postings(
            replace(facts, entries=[e for e in facts.entries if e.kind != storage.WITHDRAWAL])
        )
        withdrawals = [entry for entry in facts.entries if entry.kind == storage.WITHDRAWAL]
        if facts.storage and withdrawals:
            for entry, cost in zip(withdrawals, storage.withdrawal_costs(facts.storage, withdrawals), strict=True):
                yield self.posting(facts, entry, ACCOUNT, cost, entry.volume)
                yield self.posting(facts, entry, storage.ACCOUNT, -cost, entry.volume)

    def fixed_month(self, request: DraftFiling, effective: date) -> str | None:
        """The balance month: March for the annual revision (§708d(1)), and else the latest month-end (§708d(2))."""
        if request.through:
            raise Conflict(
                "the tariff sets the month-end of a determination (§708d), so `through` cannot be chosen",
                code="date_set_by_tariff",
            )
        return latest_ended(self.rules.balance_month, effective) if request.kind == "annual" else None

    def report_month(self, last_closed: str) -> str:
        """The last month of the latest calendar quarter that is closed (§708g)."""
        return shift(quarter_start(shift(last_closed, 1)), -1)

    def check_timing(self, request: DraftFiling, effective: date, standing: Sequence[FilingSummary]) -> None:
        """Refuse a second annual filing in a year, or a revision within a quarter of another filing (§708d(2))."""
        apart = self.rules.months_between_revisions
        for other in standing:
            if other.effective is None:
                continue
            if request.kind == "annual":
                if other.kind == "annual" and self.fixed_month(request, effective) == other.through:
                    raise Conflict(
                        f"{other.filing} is already this year's annual filing; "
                        "supersede it before it takes effect, or revise it",
                        code="filing_exists",
                    )
            elif add_months(other.effective, -apart) < effective < add_months(other.effective, apart):
                raise Conflict(
                    f"the adjustment may be revised at most once a quarter (§708d(2)): after {other.filing}, "
                    f"effective {other.effective}, the next can take effect on {add_months(other.effective, apart)}",
                    code="revision_too_soon",
                )

    def determine(self, case: FilingCase) -> Determination:
        """The thirteen lines of §708e."""
        work = Computation(self, case)
        paper, places = work.paper, self.rules.places

        paper.heading("Current Cost of System Base Gas Supply", "§708e(1)")
        base = _sum_of(work, "System Base Gas Supply", "1d", _base_contracts(work))
        work.per_unit("Current Average Cost of System Base Gas Supply", base.amount, base.volume, number="1e")

        paper.heading("Additional Gas Supply", "§708e(2)")
        short_term, undetermined = _item(work, "short_term_supply", "2a"), _item(work, "undetermined_supply", "2b")
        additional = _sum_of(work, "Total Additional Gas Supply", "2c", [short_term, undetermined])

        paper.heading("Storage and Transportation", "§708e(3) to (6)")
        gas = [base, additional, _item(work, "withdrawal", "3")]
        fees = [_item(work, "fss", "4"), _item(work, "iss", "5"), _item(work, "transport", "6")]

        paper.heading("Weighted Average Unit Cost of Gas", "§708e(7) to (13)")
        supply = paper.line(
            "Total Current Cost of System Gas Supply",
            number="7",
            volume=total(line.volume for line in gas),
            amount=total(line.amount for line in (*gas, *fees)),
        )
        work.need(supply.volume, "gas supply")
        paper.line(
            "Current Average Cost of System Gas Supply", number="8", rate=rounded(supply.amount / supply.volume, places)
        )
        balance = _balance(work)
        other = _item(work, "other_adjustment", "10")
        if balance_date := case.interim_after:
            paper.notes.append(
                f"Line 9 is the balance at {balance_date}, as §708d prescribes. What the adjustment in force "
                f"collects or refunds of it before {case.effective} is allowed for only if line 10 has it."
            )
        to_recover = paper.line("Total (7, 9 and 10)", number="11", amount=supply.amount + balance + other.amount)
        sales = work.volume("sales", number="12")
        work.need_volume(sales)
        if not _LEAST_SOLD * supply.volume.value <= sales.value <= supply.volume.value:
            paper.notes.append(
                f"Check the forecast: sales of {plain(sales.value):,} {self.rules.unit.label} on line 12 are "
                f"{sales.value / supply.volume.value:.1%} of the supply on line 7."
            )
        label = "Weighted Average Unit Cost of Gas and Gas Cost Adjustment"
        work.file(self.rules.component, work.per_unit(label, to_recover.amount, sales, "§708b", "13"), [])
        work.result.annual_cost = round_half_up(supply.amount.value * 12 / case.request.months)
        return work.result


def _sum_of(work: Computation, label: str, number: str, lines: Sequence[Cells]) -> Cells:
    volume = total(line.volume for line in lines)
    return work.paper.line(
        label, number=number, volume=volume if volume.formula else None, amount=total(line.amount for line in lines)
    )


def _item(work: Computation, item: str, number: str) -> Cells:
    """One line of the form. Several forecast lines are listed under it and added up."""
    lines, label = [_with_price(work, line) for line in work.forecast(item)], work.mechanism.items[item].label
    if not lines:
        return work.paper.line(label, number=number, amount=figure(ZERO), source=FORECAST)
    if len(lines) == 1:
        return work.cost_line(lines[0], number)
    return _sum_of(work, label, number, [work.cost_line(line, f"{number}-{n}") for n, line in enumerate(lines, 1)])


def _base_contracts(work: Computation) -> list[Cells]:
    """The forecast's base supply; or where it has none, the base contracts on record."""
    lines = work.forecast("base_supply") or list(_contracted_supply(work))
    on_record = {normalized(contract.contract) for contract in work.basis.contracts if contract.supply == "base"}
    if unknown := [line.name or "(unnamed)" for line in lines if normalized(line.name) not in on_record]:
        work.paper.notes.append(f"Not on record as base supply contracts (§708f(1)): {', '.join(unknown)}.")
    # The form has room for three contracts, and 1d is their total.
    numbers = ["1a", "1b", "1c", *(f"1c-{n}" for n in range(2, len(lines)))]
    return [work.cost_line(_with_price(work, line), number) for line, number in zip(lines, numbers, strict=False)]


def _contracted_supply(work: Computation) -> Iterator[ForecastLine]:
    """A forecast line for each revision of a base contract: its share of the period, by days, at its own price."""
    start, months = work.case.effective, work.case.request.months
    end = add_months(start, months)
    period = (end - start).days
    for contract, days in contracts.days_in_force(work.basis.contracts, start, end):
        if contract.supply != "base":
            continue
        if days < period:
            work.paper.notes.append(
                f"{contract.contract}, on its terms of {contract.start}, runs for {days} of the period's {period} "
                "days, and its volume is prorated."
            )
        volume = contract.annual_volume * months * days / (12 * period)
        yield ForecastLine.model_construct(
            period=month_of(start),
            item="base_supply",
            name=contract.contract,
            volume=plain(round_half_up(volume, Decimal("0.001"))),
            unit_cost=contract.unit_cost,
        )


def _with_price(work: Computation, line: ForecastLine) -> ForecastLine:
    """Give a line with no price its contract's, or for a withdrawal the average cost in storage."""
    if line.amount is not None or line.unit_cost is not None:
        return line
    if line.item == "withdrawal":
        price = work.basis.storage[-1].average_cost if work.basis.storage else None
    else:
        contract = contracts.in_force(work.basis.contracts, work.case.effective).get(normalized(line.name))
        price = contract.unit_cost if contract else None
    if price is None:
        raise Conflict(
            f"the forecast's {line.item} {line.name} needs a unit_cost: no contract or inventory gives one",
            code="forecast_incomplete",
        )
    return line.model_copy(update={"unit_cost": price})


def _balance(work: Computation) -> Figure:
    """Line 9. An interruption payment is left out until it has been reported long enough (§708c(3)).

    The reversal of one that was reported does not wait: customers would pay for what was never owed.
    """
    unreported: dict[str, Money] = defaultdict(Decimal)
    for entry in work.basis.entries:
        unreported[entry.service_month or entry.month] += entry.amount or ZERO
    withheld = sum((amount for amount in unreported.values() if amount > 0), ZERO)
    if not withheld:
        return work.balance(ACCOUNT, "9", _TITLE)
    days = work.rules.interruption_notice_days
    work.paper.notes.append(
        f"{dollars(withheld)} of interruption payments is left out until {days} days after it is reported."
    )
    booked = work.balance(ACCOUNT, "9-1", _TITLE)
    label = f"Less interruption payments not reported {days} days before"
    less = work.paper.line(label, number="9-2", amount=figure(-withheld), source="§708c(3)").amount
    return work.paper.line(f"Balance of {_TITLE}, as allowed", number="9", amount=booked + less).amount
