"""Stores an accountant's inputs: all of a request's rows, or none."""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Sequence
from typing import TypeVar

from citygate_gas_cost import books, store
from citygate_gas_cost.domain import storage
from citygate_gas_cost.domain.catalog import candidates, mechanism_for, mechanism_named
from citygate_gas_cost.domain.contracts import check_notice
from citygate_gas_cost.domain.inputs import (
    Contract,
    Entry,
    ForecastLine,
    Inputs,
    InterestRate,
    Share,
    folded,
    invoice_key,
)
from citygate_gas_cost.domain.months import span
from citygate_runtime.tables.reader import MAX_PROBLEMS
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import Conflict, NotFound, Refusal, TooLarge
from citygate_schemas.fields import Record
from citygate_schemas.money import plain

T = TypeVar("T")
U = TypeVar("U")

MAX_FORECAST_LINES = 400
MAX_CONTRACTS = 1000


class Recorded(Record):
    """How many rows of each kind were stored, or in a dry run would be."""

    dry_run: bool
    allocators: int
    interest_rates: int
    contracts: int
    forecasts: int
    entries: int


def record(tx: Tx, inputs: Inputs, dry_run: bool, lines: Sequence[int] = (), name: str = "the request") -> Recorded:
    """`lines` are the rows' places in a file, for messages."""
    with tx.savepoint(keep=not dry_run):
        recorder = _Recorder(tx, lines, name)
        recorder.allocators(inputs.allocators)
        recorder.interest_rates(inputs.interest_rates)
        recorder.contracts(inputs.contracts)
        recorder.forecasts(inputs.forecasts)
        recorder.entries(inputs.entries)
    return Recorded(dry_run=dry_run, **{kind: len(rows) for kind, rows in inputs})


def remove_invoice(tx: Tx, supplier: str, invoice: str) -> list[Entry]:
    key = invoice_key(supplier, invoice)
    if not (entries := books.entries(tx, invoice_key=key)):
        raise NotFound(f"there is no invoice {invoice} " + (f"of {supplier}" if supplier else "without a supplier"))
    if entries[0].month <= (books.last_closed(tx) or ""):
        raise Conflict(f"{entries[0].title} is in {entries[0].month}, which is closed; reverse it in an open month")
    tx.delete(store.entries, invoice_key=key)
    _check_inventory(tx)
    return entries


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

    def once(self, what: str, *identity: Hashable) -> None:
        if identity in self.seen:
            raise Conflict(f"{what} is repeated")
        self.seen.add(identity)

    def need_open(self, month: str, advice: str) -> None:
        if month <= self.closed:
            raise Conflict(f"{month} is closed; {advice}")

    def allocators(self, shares: Sequence[Share]) -> None:
        """An allocator's weights for a month replace those that it had for that month."""
        if not shares:
            return
        stored = books.allocators(self.tx)
        known = {folded(name): name for mechanism in self.mechanisms for name in mechanism.classes}
        used = {folded(share.allocator) for share in stored if share.month <= self.closed}

        def check(share: Share) -> Share:
            if folded(share.customer_class) not in known:
                raise Refusal(
                    f"there is no class {share.customer_class!r}; the classes are {', '.join(known.values())}"
                )
            share = share.model_copy(update={"customer_class": known[folded(share.customer_class)]})
            self.once(
                f"the weight of {share.customer_class}",
                "share",
                folded(share.allocator),
                share.month,
                share.customer_class,
            )
            if folded(share.allocator) in used and share not in stored:
                self.need_open(share.month, "new weights must begin in an open month")
            return share

        checked = self.each("allocators", shares, check)
        for name, month in {(folded(share.allocator), share.month) for share in checked}:
            if not (name in used and month <= self.closed):
                self.tx.delete(store.allocators, name=name, month=month)
        rows = [
            {
                "name": folded(share.allocator),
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
        stored = {(folded(contract.contract), contract.start): contract for contract in books.contracts(self.tx)}
        merged = stored | {(folded(contract.contract), contract.start): contract for contract in contracts}
        if len(merged) > MAX_CONTRACTS:
            raise TooLarge(f"a utility may have up to {MAX_CONTRACTS:,} contracts and revisions")

        def check(contract: Contract) -> dict[str, object]:
            name = folded(contract.contract)
            self.once(contract.contract, "contract", name, contract.start)
            if contract.filed_on and contract.filed_on > self.tx.today:
                raise Refusal(f"filed_on is after the business date, {self.tx.today}")
            if stored.get((name, contract.start)) != contract:
                if (name, contract.start) in stored and contract.start < self.tx.today:
                    raise Conflict(
                        f"{contract.contract} began on {contract.start}; enter a revision with a later start"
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
            identity = (line.mechanism, line.period, line.item, folded(line.name), line.customer_class)
            self.once(" ".join(filter(None, [line.item, line.name, line.customer_class])), *identity)
            return line

        periods: dict[tuple[str | None, str], list[ForecastLine]] = defaultdict(list)
        for line in self.each("forecasts", lines, check):
            periods[line.mechanism, line.period].append(line)
        for (mechanism, period), forecast in periods.items():
            if len(forecast) > MAX_FORECAST_LINES:
                raise TooLarge(f"the forecast for {period} has more than {MAX_FORECAST_LINES} lines")
            if not any(line.volume for line in forecast if line.item == "sales" or line.item.startswith("delivery")):
                raise Refusal(
                    f"the {mechanism} forecast for {period} has zero sales, so no factor could be computed from it; "
                    "send all of a period's lines together"
                )
            where = {"mechanism": mechanism, "period": period}
            self.tx.delete(store.forecasts, **where)
            self.tx.insert(
                store.forecasts, [{**where, "line": n, "forecast": line} for n, line in enumerate(forecast, 1)]
            )

    def entries(self, entries: Sequence[Entry]) -> None:
        """An invoice is entered once, with all its lines."""
        keys = (entry.invoice_key for entry in entries)
        stored = {
            row.invoice_key: row.month
            for row in self.tx.fetch(store.entries.c.invoice_key, keys, only=["invoice_key", "month"])
        }
        counts: Counter[str] = Counter()

        def check(entry: Entry) -> dict[str, object]:
            entry, key = mechanism_for(self.rules, entry).checked_entry(entry), entry.invoice_key
            if key in stored:
                raise Conflict(f"{entry.title} is repeated: it was already entered for {stored[key]}")
            self.need_open(entry.month, f"book it in an open month, with service_month {entry.month}")
            parts = (
                entry.mechanism,
                entry.kind,
                entry.month,
                entry.service_month,
                entry.customer_class,
                folded(entry.contract),
            )
            self.once(f"the {entry.kind} line of {entry.title}", key, *parts)
            counts[key] += 1
            found_by = {"month": entry.month, "mechanism": entry.mechanism, "kind": entry.kind}
            return {"invoice_key": key, "line": counts[key], **found_by, "entry": entry}

        self.tx.insert(store.entries, self.each("entries", entries, check))
        if any(entry.kind in storage.KINDS for entry in entries):
            _check_inventory(self.tx)
