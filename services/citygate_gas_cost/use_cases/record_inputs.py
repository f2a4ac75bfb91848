"""Records and removes an analyst's inputs. All of a request's rows are stored, or none."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from datetime import date
from typing import TypeVar

from citygate_api import TableOptions, Upload
from citygate_api.gas_cost.inputs import InputKind, InputsRecorded
from citygate_gas_cost.domain import storage
from citygate_gas_cost.domain.catalog import mechanism_for, mechanism_named, require_mechanisms
from citygate_gas_cost.domain.contracts import check_notice
from citygate_gas_cost.domain.entry_checks import CreditReversalCheck, DuplicateInvoiceCheck
from citygate_gas_cost.domain.months import shift, span
from citygate_gas_cost.formats.input_tables import read_inputs
from citygate_gas_cost.store import inputs as input_store
from citygate_gas_cost.store.queries import cost_inputs, ledger
from citygate_gas_cost.store.queries.filters import EARLIEST
from citygate_runtime.tables.reader import MAX_PROBLEMS
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import Conflict, NotFound, Refusal, TooLarge
from citygate_schemas.money import plain
from citygate_schemas.periods import month_of
from citygate_schemas.records.gas_cost_inputs import (
    Allocator,
    Contract,
    CostEntry,
    ForecastLine,
    GasCostInputs,
    InterestRate,
    normalized,
)

T = TypeVar("T")

MAX_FORECAST_LINES = 400
MAX_CONTRACTS = 1000
MAX_MONTHS_AHEAD = 12


def import_inputs(
    tx: Tx, kind: InputKind, upload: Upload, options: TableOptions, dry_run: bool = False
) -> InputsRecorded:
    """Read a file of one kind of input, and record its rows."""
    units = {mechanism.rules.unit for mechanism in require_mechanisms(tx.rules.gas_cost)}
    read = read_inputs(kind, upload.path, options, upload.name, units)
    recorded = record_inputs(tx, read.inputs, dry_run=dry_run, lines=read.lines, name=upload.name)
    return recorded.model_copy(update={"notes": [*read.notes, *recorded.notes]})


def record_inputs(
    tx: Tx, inputs: GasCostInputs, *, dry_run: bool, lines: Sequence[int] = (), name: str = "the request"
) -> InputsRecorded:
    """Check and store inputs of any kind. Refusals cite the file's `name` and each row's line in `lines`."""
    with tx.savepoint(keep=not dry_run):
        recorder = _Recorder(tx, lines, name)
        recorder.allocators(inputs.allocators)
        recorder.interest_rates(inputs.interest_rates)
        recorder.contracts(inputs.contracts)
        recorder.forecasts(inputs.forecasts)
        recorder.entries(inputs.entries)
    return InputsRecorded(dry_run=dry_run, notes=recorder.notes, **{kind: len(rows) for kind, rows in inputs})


def remove_invoice(tx: Tx, *, supplier: str, invoice: str) -> list[CostEntry]:
    """Remove every line of an invoice in an open month, and return them."""
    if not (entries := cost_inputs.invoice_entries(tx, supplier, invoice)):
        others = dict.fromkeys(entry.title for entry in cost_inputs.entries_numbered(tx, invoice))
        whose = f"of {supplier}" if supplier else "without a supplier"
        raise NotFound(f"there is no invoice {invoice} {whose}" + (f"; there is {', '.join(others)}" if others else ""))
    if entries[0].month <= (ledger.last_closed_month(tx) or ""):
        raise Conflict(
            f"{entries[0].title} is in {entries[0].month}, which is closed; reverse it in an open month",
            code="month_already_closed",
        )
    input_store.delete_invoice(tx, supplier, invoice)
    _check_inventory(tx)
    return entries


def remove_contract(tx: Tx, *, name: str, start: date) -> Contract:
    """Remove a contract, or a revision of it, that was entered in error. Filings keep the contracts that they used."""
    revisions = [each for each in cost_inputs.all_contracts(tx) if normalized(each.contract) == normalized(name)]
    for contract in revisions:
        if contract.start == start:
            input_store.delete_contract(tx, contract)
            return contract
    starts = ", ".join(str(contract.start) for contract in revisions)
    raise NotFound(f"{name} starts on {starts}, not on {start}" if starts else f"there is no contract {name}")


def _check_inventory(tx: Tx) -> None:
    closed = ledger.last_closed_month(tx)
    moves = cost_inputs.cost_entries(tx, first=shift(closed, 1) if closed else EARLIEST, kinds=storage.KINDS)
    storage.check_inventory(ledger.storage_months(tx), moves)


class _Recorder:
    """Checks and stores one request's rows, with a method for each kind of input."""

    def __init__(self, tx: Tx, lines: Sequence[int], name: str) -> None:
        self.tx, self.lines, self.name = tx, lines, name
        self.rules = tx.rules.gas_cost
        self.mechanisms = require_mechanisms(self.rules)
        self.closed = ledger.last_closed_month(tx) or ""
        self.seen: set[Hashable] = set()
        self.notes: list[str] = []

    def each(self, kind: str, rows: Sequence[T], check: Callable[[T], T]) -> list[T]:
        """Check every row, and refuse with the cause of each bad one. Conflicts all of one code keep that code."""
        checked, refusals = [], {}
        for place, row in enumerate(rows):
            try:
                checked.append(check(row))
            except Refusal as refusal:
                refusals[f"line {self.lines[place]}" if self.lines else f"{kind}.{place}"] = refusal
                if len(refusals) == MAX_PROBLEMS:
                    break
        if not refusals:
            return checked
        cause = f"{self.name} has bad rows, so nothing was stored"
        problems = [f"{where}: {refusal}" for where, refusal in refusals.items()]
        if not all(isinstance(each, Conflict) for each in refusals.values()):
            raise Refusal(cause, problems)
        code, *others = {each.code for each in refusals.values()}
        raise Conflict(cause, problems, code="inputs_conflict") if others else Conflict(cause, problems, code=code)

    def once(self, what: str, *identity: Hashable, advice: str = "") -> None:
        if identity in self.seen:
            raise Conflict(f"{what} is repeated" + (f"; {advice}" if advice else ""), code="duplicate_input")
        self.seen.add(identity)

    def allocators(self, shares: Sequence[Allocator]) -> None:
        """Store weights. An allocator's weights for a month replace those that it had for that month."""
        if not shares:
            return
        stored = cost_inputs.all_allocators(self.tx)
        known = {normalized(name): name for mechanism in self.mechanisms for name in mechanism.classes}
        began: dict[str, str] = {}
        for share in sorted(stored, key=lambda share: share.month):
            began.setdefault(normalized(share.allocator), share.month)

        def is_used(name: str, month: str) -> bool:
            """Whether a closed month may rest on these weights. None rests on any before an allocator's first."""
            return name in began and began[name] <= month <= self.closed

        def check(share: Allocator) -> Allocator:
            if normalized(share.customer_class) not in known:
                raise Refusal(
                    f"there is no class {share.customer_class!r}; the classes are {', '.join(known.values())}"
                )
            share = share.model_copy(update={"customer_class": known[normalized(share.customer_class)]})
            name = normalized(share.allocator)
            self.once(f"the weight of {share.customer_class}", "share", name, share.month, share.customer_class)
            if is_used(name, share.month) and share not in stored:
                raise Conflict(
                    f"{share.month} is closed; new weights must begin in an open month", code="month_already_closed"
                )
            return share

        checked = self.each("allocators", shares, check)
        for name, month in {(normalized(share.allocator), share.month) for share in checked}:
            if not is_used(name, month):
                input_store.delete_weights(self.tx, name, month)
        input_store.save_weights(self.tx, checked)

    def interest_rates(self, rates: Sequence[InterestRate]) -> None:
        """Store interest rates. A closed month's rate may be given again, but not changed."""
        if not rates:
            return
        methods = {each.rules.interest.series: each.rules.interest for each in self.mechanisms if each.rules.interest}
        began = ledger.first_month(self.tx) or ""

        def check(rate: InterestRate) -> InterestRate:
            if rate.series not in methods:
                has = f"its series are {', '.join(methods)}" if methods else "its tariff prescribes no interest"
                raise Refusal(f"this utility has no interest series {rate.series!r}: {has}")
            for month in span(rate.first_month, rate.last_month):
                self.once(f"the {rate.series} rate for {month}", "rate", rate.series, month)
                if began <= month <= self.closed:
                    used = cost_inputs.interest_percent(self.tx, methods[rate.series], month)
                    if used is not None and used != rate.percent:
                        raise Conflict(
                            f"{month} is closed, with interest at {plain(used)}%", code="month_already_closed"
                        )
            return rate

        input_store.save_interest_rates(self.tx, self.each("interest_rates", rates, check))

    def contracts(self, contracts: Sequence[Contract]) -> None:
        """Store contracts. One with the name and start of a stored one replaces it, until it has begun."""
        if not contracts:
            return
        stored = {(normalized(each.contract), each.start): each for each in cost_inputs.all_contracts(self.tx)}
        merged = stored | {(normalized(each.contract), each.start): each for each in contracts}
        if len(merged) > MAX_CONTRACTS:
            raise TooLarge(f"a utility may have up to {MAX_CONTRACTS:,} contracts and revisions")

        def check(contract: Contract) -> Contract:
            name = normalized(contract.contract)
            self.once(contract.contract, "contract", name, contract.start)
            if contract.filed_on and contract.filed_on > self.tx.today:
                raise Refusal(f"filed_on is after the business date, {self.tx.today}")
            if stored.get((name, contract.start)) != contract:
                if (name, contract.start) in stored and contract.start < self.tx.today:
                    raise Conflict(
                        f"{contract.contract} began on {contract.start}; enter a revision with a later start, "
                        "or remove it if it was entered in error",
                        code="contract_begun",
                    )
                if self.rules.gca:
                    others = [other for other in merged.values() if other is not contract]
                    check_notice(contract, others, self.rules.gca.contract_notice_days)
            return contract

        input_store.save_contracts(self.tx, self.each("contracts", contracts, check))

    def forecasts(self, lines: Sequence[ForecastLine]) -> None:
        """Replace the whole forecast of each mechanism and period given. Filings keep the one that they used."""

        def check(line: ForecastLine) -> ForecastLine:
            line = mechanism_named(self.rules, line.mechanism).checked_forecast(line)
            identity = (line.mechanism, line.period, line.item, normalized(line.name), line.customer_class)
            what = " ".join(filter(None, [line.item, line.name, line.customer_class]))
            self.once(what, *identity, advice="lines that are to be added up each need their own name")
            return line

        periods: dict[tuple[str | None, str], list[ForecastLine]] = defaultdict(list)
        for line in self.each("forecasts", lines, check):
            periods[line.mechanism, line.period].append(line)
        for (mechanism, period), forecast in periods.items():
            if (mechanism, following := shift(period, 1)) in periods:
                raise Refusal(
                    f"there are lines for {period} and for {following}, but a forecast is not kept by month: give "
                    "every line the first month of the filing's period, and put its own month in `name`"
                )
            if len(forecast) > MAX_FORECAST_LINES:
                raise TooLarge(f"the forecast for {period} has more than {MAX_FORECAST_LINES} lines")
            if not any(line.volume for line in forecast if line.item == "sales" or line.item.startswith("delivery")):
                raise Refusal(
                    f"the {mechanism} forecast for {period} has zero sales, so no factor could be computed from it; "
                    "send all of a period's lines together"
                )
            if replaced := input_store.replace_forecast(self.tx, mechanism, period, forecast):
                self.notes.append(f"This replaces all {replaced} lines of the {mechanism} forecast for {period}.")

    def entries(self, entries: Sequence[CostEntry]) -> None:
        """Store invoices. Each is entered once, with all its lines."""
        if not entries:
            return
        stored = cost_inputs.invoice_months(self.tx, (entry.invoice_key for entry in entries))
        earliest = min(entry.service_month or entry.month for entry in entries)
        recent = cost_inputs.cost_entries(self.tx, first=shift(earliest, -3))
        duplicates, credits = DuplicateInvoiceCheck(recent), CreditReversalCheck([*recent, *entries])

        def check(entry: CostEntry) -> CostEntry:
            mechanism = mechanism_for(self.rules, entry)
            entry, key, kind = mechanism.checked_entry(entry), entry.invoice_key, mechanism.kinds[entry.kind]
            if key in stored:
                raise Conflict(
                    f"{entry.title} is repeated: it was already entered for {stored[key]}", code="duplicate_input"
                )
            if entry.month <= self.closed:
                raise Conflict(
                    f"{entry.month} is closed; book it in an open month, with service_month {entry.month}",
                    code="month_already_closed",
                )
            if entry.month > shift(month_of(self.tx.today), MAX_MONTHS_AHEAD) and not kind.scheduled:
                raise Refusal(f"{entry.month} is over a year after the business date, {self.tx.today}")
            when = (entry.month if kind.scheduled else None, entry.service_month)
            which = (
                entry.mechanism,
                entry.kind,
                entry.customer_class,
                normalized(entry.contract),
                normalized(entry.note),
            )
            advice = "separate lines of one kind each need their own note, contract or service_month"
            self.once(f"the {entry.kind} line of {entry.title}", key, *when, *which, advice=advice)
            duplicates.admit(entry)
            if kind.credit and (entry.amount or 0) < 0:
                credits.check_reversal(entry)
            return entry

        input_store.save_entries(self.tx, self.each("entries", entries, check))
        if any(entry.kind in storage.KINDS for entry in entries):
            _check_inventory(self.tx)
