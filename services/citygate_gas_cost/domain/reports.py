"""A report on a deferral account: ENSTAR's each quarter (§708g), the GSRA's each year (GSP 26, IV), or any other's."""

from decimal import Decimal

from citygate_gas_cost.domain.computing import LEDGER
from citygate_gas_cost.domain.filings import Basis
from citygate_gas_cost.domain.ledger import Deferral
from citygate_gas_cost.domain.mechanism import AnyMechanism, Determination
from citygate_gas_cost.domain.months import last_day
from citygate_gas_cost.domain.paper import Figure, Paper, figure, rounded, total
from citygate_schemas.money import ZERO, dollars, plain


def report(mechanism: AnyMechanism, basis: Basis) -> Determination:
    paper = Paper()
    _invoices(paper, mechanism, basis)
    _billed(paper, basis)
    subaccounts = dict.fromkeys(row.subaccount for row in basis.deferrals)
    balances = [_roll(paper, [row for row in basis.deferrals if row.subaccount == name]) for name in subaccounts]
    if len(balances) > 1:
        paper.heading("All sub-accounts")
        paper.line("Total balance", amount=total(balances))
    for entry in basis.entries:
        if "note" in mechanism.kinds[entry.kind].needs:
            what = f"{mechanism.kinds[entry.kind].label}, {entry.title}, {dollars(entry.amount or ZERO)}"
            paper.notes.append(f"{what}: {entry.note}")
    return Determination(paper)


def _invoices(paper: Paper, mechanism: AnyMechanism, basis: Basis) -> None:
    """Volume, price and cost of each kind of entry. The invoices themselves are listed with the filing's inputs."""
    paper.heading("Purchases and other entries, as invoiced")
    for name, kind in mechanism.kinds.items():
        entries = [entry for entry in basis.entries if entry.kind == name]
        if not entries or kind.opening:
            continue
        amount = sum((entry.amount or 0 for entry in entries), ZERO)
        if "amount" not in kind.needs:
            amount = sum((month.withdrawn_cost for month in basis.storage), ZERO)
        volume = sum((entry.volume or Decimal(0) for entry in entries), Decimal(0))
        signed = figure(ZERO - amount if kind.credit else amount)
        if volume and all(entry.volume is not None for entry in entries):
            own = paper.next_number
            price = rounded(Figure(signed.value, f"[{own}.amount]") / Figure(volume, f"[{own}.volume]"), 4)
            paper.line(kind.label, volume=figure(volume), rate=price, amount=signed, source=kind.clause)
        else:
            paper.line(kind.label, amount=signed, source=kind.clause)


def _billed(paper: Paper, basis: Basis) -> None:
    paper.heading("Volume sold and amount billed")
    billed = [posting for posting in basis.collections if posting.source == "bills"]
    for component in dict.fromkeys(posting.component for posting in billed):
        for is_correction in (False, True):
            postings = [p for p in billed if (p.component, p.column == "adjustments") == (component, is_correction)]
            if postings:
                paper.line(
                    f"Billing corrections, {component}" if is_correction else f"Billed, {component}",
                    volume=figure(plain(sum((posting.volume or Decimal(0) for posting in postings), Decimal(0)))),
                    amount=figure(ZERO - sum(posting.amount for posting in postings)),
                    source="Bills",
                )


def _roll(paper: Paper, months: list[Deferral]) -> Figure:
    paper.heading(f"Sub-account {months[0].subaccount}")

    def booked(label: str, column: str) -> Figure:
        return paper.line(label, amount=figure(sum(getattr(row, column) for row in months)), source=LEDGER).amount

    opening = paper.line("Opening balance", amount=figure(months[0].opening), source=LEDGER).amount
    closing = opening + booked("Costs", "costs") - booked("Less recovered", "recovered")
    closing = closing + booked("Interest", "interest") + booked("Prior-period adjustments", "adjustments")
    return paper.line(f"Balance at {last_day(months[-1].month)}", amount=closing).amount
