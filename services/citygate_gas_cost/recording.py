"""Stores an accountant's inputs: all of a request's rows, or none."""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Sequence
from datetime import date
from typing import TypeVar

from citygate_api.gas_cost.inputs import InputsRecorded
from citygate_gas_cost import books, store
from citygate_gas_cost.domain import storage
from citygate_gas_cost.domain.catalog import candidates, mechanism_for, mechanism_named
from citygate_gas_cost.domain.contracts import check_notice
from citygate_gas_cost.domain.lookalikes import Credits, Lookalikes
from citygate_gas_cost.domain.months import shift, span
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
    invoice_key,
    normalized,
)

T = TypeVar("T")
U = TypeVar("U")

MAX_FORECAST_LINES = 400
MAX_CONTRACTS = 1000
MAX_MONTHS_AHEAD = 12


def record(
    tx: Tx, inputs: GasCostInputs, dry_run: bool, lines: Sequence[int] = (), name: str = "the request"
) -> InputsRecorded:
    """`lines` are the rows' places in a file, for messages."""
    with tx.savepoint(keep=not dry_run):
        recorder = _Recorder(tx, lines, name)
        recorder.allocators(inputs.allocators)
        recorder.interest_rates(inputs.interest_rates)
        recorder.contracts(inputs.contracts)
        recorder.forecasts(inputs.forecasts)
        recorder.entries(inputs.entries)
    return InputsRecorded(dry_run=dry_run, notes=recorder.notes, **{kind: len(rows) for kind, rows in inputs})


def remove_invoice(tx: Tx, supplier: str, invoice: str) -> list[CostEntry]:
    key = invoice_key(supplier, invoice)
    if not (entries := books.entries(tx, invoice_key=key)):
        same_number = store.entries.c.invoice_key.endswith(invoice_key("", invoice), autoescape=True)
        others = dict.fromkeys(entry.title for entry in books.entries(tx, same_number))
        whose = f"of {supplier}" if supplier else "without a supplier"
        raise NotFound(f"there is no invoice {invoice} {whose}" + (f"; there is {', '.join(others)}" if others else ""))
    if entries[0].month <= (books.last_closed(tx) or ""):
        raise Conflict(f"{entries[0].title} is in {entries[0].month}, which is closed; reverse it in an open month")
    tx.delete(store.entries, invoice_key=key)
    _check_inventory(tx)
    return entries


def remove_contract(tx: Tx, name: str, start: date) -> Contract:
    """For one entered in error. Filings keep the contracts that they used."""
    revisions = [contract for contract in books.contracts(tx) if normalized(contract.contract) == normalized(name)]
    for contract in revisions:
        if contract.start == start:
            tx.delete(store.contracts, name=normalized(name), start=start)
            return contract
    starts = ", ".join(str(contract.start) for contract in revisions)
    raise NotFound(f"{name} starts on {starts}, not on {start}" if starts else f"there is no contract {name}")


def _check_inventory(tx: Tx) -> None:
    closed, table = books.last_closed(tx), store.entries
    moves = books.entries(tx, table.c.month > (closed or ""), table.c.kind.in_(storage.KINDS))
    storage.check_inventory(books.closed_storage(tx), moves)


class _Recorder:
    def __init__(self, tx: Tx, lines: Sequence[int], name: str) -> None:
        self.tx, self.lines, self.name = tx, lines, name
        self.rules = tx.rules.gas_cost
        self.mechanisms = candidates(self.rules)
        self.closed = books.last_closed(tx) or ""
        self.seen: set[Hashable] = set()
        self.notes: list[str] = []

    def each(self, kind: str, rows: Sequence[T], check: Callable[[T], U]) -> list[U]:
        """Check every row, and refuse with the cause of each bad one."""
        checked, refusals = [], {}
        for place, row in enumerate(rows):
            try:
                checked.append(check(row))
            except Refusal as refusal:
                refusals[f"line {self.lines[place]}" if self.lines else f"{kind}.{place}"] = refusal
                if len(refusals) == MAX_PROBLEMS:
                    break
        if refusals:
            refused = Conflict if all(isinstance(each, Conflict) for each in refusals.values()) else Refusal
            problems = [f"{where}: {refusal}" for where, refusal in refusals.items()]
            raise refused(f"{self.name} has bad rows, so nothing was stored", problems)
        return checked

    def once(self, what: str, *identity: Hashable, advice: str = "") -> None:
        if identity in self.seen:
            raise Conflict(f"{what} is repeated" + (f"; {advice}" if advice else ""))
        self.seen.add(identity)

    def allocators(self, shares: Sequence[Allocator]) -> None:
        """An allocator's weights for a month replace those that it had for that month."""
        if not shares:
            return
        stored = books.allocators(self.tx)
        known = {normalized(name): name for mechanism in self.mechanisms for name in mechanism.classes}
        began: dict[str, str] = {}
        for share in sorted(stored, key=lambda share: share.month):
            began.setdefault(normalized(share.allocator), share.month)

        def is_used(name: str, month: str) -> bool:
            """No closed month can rest on weights from before an allocator's first."""
            return name in began and began[name] <= month <= self.closed

        def check(share: Allocator) -> Allocator:
            if normalized(share.customer_class) not in known:
                raise Refusal(
                    f"there is no class {share.customer_class!r}; the classes are {', '.join(known.values())}"
                )
            share = share.model_copy(update={"customer_class": known[normalized(share.customer_class)]})
            self.once(
                f"the weight of {share.customer_class}",
                "share",
                normalized(share.allocator),
                share.month,
                share.customer_class,
            )
            if is_used(normalized(share.allocator), share.month) and share not in stored:
                raise Conflict(f"{share.month} is closed; new weights must begin in an open month")
            return share

        checked = self.each("allocators", shares, check)
        for name, month in {(normalized(share.allocator), share.month) for share in checked}:
            if not is_used(name, month):
                self.tx.delete(store.allocators, name=name, month=month)
        rows = [
            {
                "name": normalized(share.allocator),
                "month": share.month,
                "customer_class": share.customer_class,
                "share": share,
            }
            for share in checked
        ]
        self.tx.upsert(store.allocators, rows)

    def interest_rates(self, rates: Sequence[InterestRate]) -> None:
        """A closed month's rate may be given again, but not changed."""
        if not rates:
            return
        methods = {each.rules.interest.series: each.rules.interest for each in self.mechanisms if each.rules.interest}
        began = books.first_month(self.tx) or ""

        def check(rate: InterestRate) -> list[dict[str, object]]:
            if rate.series not in methods:
                has = f"its series are {', '.join(methods)}" if methods else "its tariff prescribes no interest"
                raise Refusal(f"this utility has no interest series {rate.series!r}: {has}")
            months = span(rate.first_month, rate.last_month)
            for month in months:
                self.once(f"the {rate.series} rate for {month}", "rate", rate.series, month)
                if began <= month <= self.closed:
                    used = books.interest_percent(self.tx, methods[rate.series], month)
                    if used is not None and used != rate.percent:
                        raise Conflict(f"{month} is closed, with interest at {plain(used)}%")
            return [{"series": rate.series, "month": month, "percent": rate.percent} for month in months]

        self.tx.upsert(
            store.interest_rates, [row for rows in self.each("interest_rates", rates, check) for row in rows]
        )

    def contracts(self, contracts: Sequence[Contract]) -> None:
        """A contract with the name and start of a stored one replaces it, until it has begun."""
        if not contracts:
            return
        stored = {(normalized(contract.contract), contract.start): contract for contract in books.contracts(self.tx)}
        merged = stored | {(normalized(contract.contract), contract.start): contract for contract in contracts}
        if len(merged) > MAX_CONTRACTS:
            raise TooLarge(f"a utility may have up to {MAX_CONTRACTS:,} contracts and revisions")

        def check(contract: Contract) -> dict[str, object]:
            name = normalized(contract.contract)
            self.once(contract.contract, "contract", name, contract.start)
            if contract.filed_on and contract.filed_on > self.tx.today:
                raise Refusal(f"filed_on is after the business date, {self.tx.today}")
            if stored.get((name, contract.start)) != contract:
                if (name, contract.start) in stored and contract.start < self.tx.today:
                    raise Conflict(
                        f"{contract.contract} began on {contract.start}; enter a revision with a later start, "
                        "or remove it if it was entered in error"
                    )
                if self.rules.gca:
                    others = [other for other in merged.values() if other is not contract]
                    check_notice(contract, others, self.rules.gca.contract_notice_days)
            return {"name": name, "start": contract.start, "contract": contract}

        self.tx.upsert(store.contracts, self.each("contracts", contracts, check))

    def forecasts(self, lines: Sequence[ForecastLine]) -> None:
        """The lines for a mechanism and period replace its whole forecast. Filings keep the one that they used."""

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
            where = {"mechanism": mechanism, "period": period}
            if replaced := self.tx.count(store.forecasts, **where):
                self.notes.append(f"This replaces all {replaced} lines of the {mechanism} forecast for {period}.")
            self.tx.delete(store.forecasts, **where)
            self.tx.insert(
                store.forecasts, [{**where, "line": n, "forecast": line} for n, line in enumerate(forecast, 1)]
            )

    def entries(self, entries: Sequence[CostEntry]) -> None:
        """An invoice is entered once, with all its lines."""
        if not entries:
            return
        keys = (entry.invoice_key for entry in entries)
        stored = {
            row.invoice_key: row.month
            for row in self.tx.fetch(store.entries.c.invoice_key, keys, only=["invoice_key", "month"])
        }
        earliest = min(entry.service_month or entry.month for entry in entries)
        recent = books.entries(self.tx, store.entries.c.month >= shift(earliest, -3))
        lookalikes, credits = Lookalikes(recent), Credits([*recent, *entries])
        counts: Counter[str] = Counter()

        def check(entry: CostEntry) -> dict[str, object]:
            mechanism = mechanism_for(self.rules, entry)
            entry, key, kind = mechanism.checked_entry(entry), entry.invoice_key, mechanism.kinds[entry.kind]
            if key in stored:
                raise Conflict(f"{entry.title} is repeated: it was already entered for {stored[key]}")
            if entry.month <= self.closed:
                raise Conflict(f"{entry.month} is closed; book it in an open month, with service_month {entry.month}")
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
            lookalikes.admit(entry)
            if kind.credit and (entry.amount or 0) < 0:
                credits.check_reversal(entry)
            counts[key] += 1
            found_by = {"month": entry.month, "mechanism": entry.mechanism, "kind": entry.kind}
            return {"invoice_key": key, "line": counts[key], **found_by, "entry": entry}

        self.tx.insert(store.entries, self.each("entries", entries, check))
        if any(entry.kind in storage.KINDS for entry in entries):
            _check_inventory(self.tx)
