"""A report on a deferral account: ENSTAR's each quarter (§708g), the GSRA's each year (GSP 26, IV), or any other's."""

from collections.abc import Iterator
from decimal import Decimal

from citygate_gas_cost.domain import storage
from citygate_gas_cost.domain.factor_computation import LEDGER
from citygate_gas_cost.domain.mechanism import AnyMechanism, CostKind, Determination
from citygate_gas_cost.domain.months import last_day
from citygate_gas_cost.domain.workpaper import Figure, Workpaper, figure, rounded, total
from citygate_schemas.money import ZERO, dollars, plain
from citygate_schemas.records.filings import FilingBasis, FromDeferrals, FromPostings


def report(mechanism: AnyMechanism, basis: FilingBasis) -> Determination:
    """Write a report, in which opening balances, plus entries, less billings, plus interest, are the closing ones."""
    paper = Workpaper()
    subaccounts = list(dict.fromkeys(row.subaccount for row in basis.deferrals))
    paper.heading("Costs and credits, prior periods included")
    paper.line("Total costs and credits", amount=total(_entries(paper, mechanism, basis, subaccounts)))
    paper.heading("Volume sold and amount billed")
    paper.line("Total billed", amount=total(_billed(paper, basis)))
    _bought_for_storage(paper, mechanism, basis)
    balances = [_roll(paper, basis, name) for name in subaccounts]
    if len(balances) > 1:
        paper.heading("All sub-accounts")
        paper.line("Total balance", amount=total(balances))
    for entry in basis.entries:
        if "note" in mechanism.kinds[entry.kind].needs:
            what = f"{mechanism.kinds[entry.kind].label}, {entry.title}, {dollars(entry.amount or ZERO)}"
            paper.notes.append(f"{what}: {entry.note}")
    return Determination(paper)


def _entries(paper: Workpaper, mechanism: AnyMechanism, basis: FilingBasis, subaccounts: list[str]) -> Iterator[Figure]:
    for name, kind in mechanism.kinds.items():
        trace = FromPostings(where={"source": ["invoice"], "code": [name]})
        if name == storage.WITHDRAWAL:
            trace = FromPostings(where=trace.where | {"subaccount": subaccounts})
        if kind.subaccount != storage.ACCOUNT and trace.rows(basis.postings):
            yield _kind_line(paper, basis, kind, trace)
    tax = FromPostings(where={"source": ["tax"]})
    if taxed := tax.rows(basis.postings):
        amount = figure(basis.amount(tax))
        yield paper.line("Revenue tax in what was billed", amount=amount, source=taxed[0].clause, trace=tax).amount


def _bought_for_storage(paper: Workpaper, mechanism: AnyMechanism, basis: FilingBasis) -> None:
    traces = {name: FromPostings(where={"source": ["invoice"], "code": [name]}) for name in storage.COSTS}
    if bought := {name: trace for name, trace in traces.items() if trace.rows(basis.postings)}:
        paper.heading(f"Bought for storage, and held in account {storage.ACCOUNT} until it is withdrawn")
        for name, trace in bought.items():
            _kind_line(paper, basis, mechanism.kinds[name], trace)


def _kind_line(paper: Workpaper, basis: FilingBasis, kind: CostKind, trace: FromPostings) -> Figure:
    """The volume, price and cost of a kind of entry."""
    amount, volumes = figure(basis.amount(trace)), [posting.volume for posting in trace.rows(basis.postings)]
    volume = plain(sum(filter(None, volumes), Decimal(0))) * (-1 if kind.credit else 1)
    if not volume or None in volumes:
        return paper.line(kind.label, amount=amount, source=kind.clause, trace=trace).amount
    own = paper.next_number
    price = rounded(Figure(amount.value, f"[{own}.amount]") / Figure(volume, f"[{own}.volume]"), 4)
    line = paper.line(kind.label, volume=figure(volume), rate=price, amount=amount, source=kind.clause, trace=trace)
    return line.amount


def _billed(paper: Workpaper, basis: FilingBasis) -> Iterator[Figure]:
    billed = [posting for posting in basis.postings if posting.source == "bills"]
    for component, column in sorted({(posting.component, posting.column) for posting in billed}, key=_corrections_last):
        trace = FromPostings(where={"source": ["bills"], "code": [component], "column": [column]}, negated=True)
        volume = sum((posting.volume or Decimal(0) for posting in trace.rows(billed)), Decimal(0))
        label = f"Billing corrections, {component}" if column == "adjustments" else f"Billed, {component}"
        amount = figure(basis.amount(trace))
        yield paper.line(label, volume=figure(plain(volume)), amount=amount, source="Bills", trace=trace).amount


def _corrections_last(group: tuple[str, str]) -> tuple[str, bool]:
    component, column = group
    return component, column == "adjustments"


def _roll(paper: Workpaper, basis: FilingBasis, subaccount: str) -> Figure:
    paper.heading(f"Sub-account {subaccount}")

    def booked(label: str, column: str) -> Figure:
        trace = FromDeferrals(subaccount=subaccount, column=column)
        return paper.line(label, amount=figure(basis.amount(trace)), source=LEDGER, trace=trace).amount

    closing = booked("Opening balance", "opening") + booked("Costs", "costs") - booked("Less recovered", "recovered")
    closing = closing + booked("Interest", "interest") + booked("Prior-period adjustments", "adjustments")
    return paper.line(f"Balance at {last_day(basis.deferrals[-1].month)}", amount=closing).amount
