"""What the body of the bill says: charges and reads on the left; use, plan and payments on the right."""

from collections.abc import Iterator

from citygate_console.printing import words
from citygate_console.printing.blocks import SMALL, STRONG, Column, ColumnBlock, ColumnSection
from citygate_console.printing.chart import months_of_use, usage_chart
from citygate_console.printing.model import Brand, PastUse, PrintedStatement
from citygate_schemas.messages.rating import RatedBill
from citygate_schemas.money import ZERO
from citygate_schemas.written_dates import long_day, short_day, with_written_dates

_READ_SHARES = (0.22, 0.15, 0.15, 0.14, 0.14, 0.20)
_READ_TABLE_WIDTH = 280


def charges_section(column: Column, statement: PrintedStatement) -> ColumnSection:
    return ColumnSection("Charges", list(_charges(column, statement)))


def reads_section(column: Column, statement: PrintedStatement) -> ColumnSection:
    return ColumnSection("Meter reads", list(_reads(column, statement.bill)) if statement.bill else [])


def notices_section(column: Column, statement: PrintedStatement, brand: Brand) -> ColumnSection:
    return ColumnSection("Notices", list(_notices(column, statement, brand)))


def right_sections(column: Column, statement: PrintedStatement) -> list[ColumnSection]:
    activity = [
        column.row(f"{short_day(change.date)}: {with_written_dates(change.description)}", words.money(change.amount))
        for change in statement.activity
    ]
    unit = f" in {statement.bill.unit.label}" if statement.bill else ""
    return [
        ColumnSection(f"Your use{unit}", list(_use(column, statement))),
        ColumnSection("Budget plan", list(_budget(column, statement))),
        ColumnSection("Since your last bill", activity),
    ]


def _charges(column: Column, statement: PrintedStatement) -> Iterator[ColumnBlock]:
    bill = statement.bill
    if statement.past_due > 0:
        advice = "Please pay it now." if statement.late_and_not_drafted else "It is part of the auto-pay draft."
        yield column.banner(f"PAST DUE. {words.money(statement.past_due)} of the amount due is late. {advice}")
    if statement.cancels:
        yield column.banner("CORRECTED BILL. The earlier charges shown below are cancelled.")
        if statement.reason:
            yield from column.paragraph(f"Reason: {with_written_dates(statement.reason)}")
    if bill:
        yield from _period(column, bill, statement.workings)
    for cancelled in statement.cancels:
        yield column.row(f"Cancelled: {words.period(cancelled.start, cancelled.end)}", words.money(-cancelled.total))
    deferred = statement.budget.deferred if statement.budget else ZERO
    if deferred:
        label = "Put off by your budget plan" if deferred > 0 else "From your budget plan's deferred balance"
        yield column.row(label, words.money(-deferred))
    if statement.cancels or deferred:
        yield column.row("New charges", words.money(statement.current_charges), total=True)
    if bill and bill.notes:
        yield ColumnBlock(3, lambda *_: None, keep=True)
    for note in bill.notes if bill else ():
        yield from column.paragraph(with_written_dates(note), SMALL)


def _period(column: Column, bill: RatedBill, workings: list[list[str]]) -> Iterator[ColumnBlock]:
    if bill.estimated:
        yield column.banner("ESTIMATED BILL. We will correct it after the next actual meter read.")
    if bill.final:
        yield column.banner(f"FINAL BILL. Service ended on {long_day(bill.end)}.")
    if bill.make_up_days is not None:
        yield column.banner("MAKE-UP BILL. We billed this late. You have longer to pay, with no late fee.")
    length = words.days((bill.end - bill.start).days)
    yield from column.paragraph(f"{words.period(bill.start, bill.end)} ({length}), schedule {bill.schedule}", SMALL)
    first_tax = next((line for line in bill.lines if line.kind == "tax"), None)
    so_far = ZERO
    # In the order of pricing, so a credit that does not lower the taxes comes after them.
    for line, working in zip(bill.lines, workings or [[]] * len(bill.lines), strict=True):
        if line is first_tax:
            yield column.row("Before taxes", words.money(so_far), total=True)
        yield from column.worked_row(line.label, words.money(line.amount), working)
        so_far += line.amount
    yield column.row("Charges for this period", words.money(bill.total), total=True)


def _reads(column: Column, bill: RatedBill) -> Iterator[ColumnBlock]:
    is_table = column.width >= _READ_TABLE_WIDTH
    if bill.meters and is_table:
        headings = ["Meter", "Previous", "Estimate" if bill.estimated else "Present", "Multiplier", "Pressure", "Use"]
        yield column.cells(headings, _READ_SHARES, SMALL, keep=True)
    for meter in bill.meters:
        opening, closing = ("–" if read is None else words.figure(read) for read in (meter.opening, meter.closing))
        multiplier, pressure = (f"× {words.figure(factor, 6)}" for factor in (meter.multiplier, meter.pressure_factor))
        use = f"{words.figure(meter.quantity)} {meter.unit.label}"
        if is_table:
            cells = [meter.meter, opening, closing, multiplier, pressure, use]
            yield column.cells(cells, _READ_SHARES, keep=meter is bill.meters[-1])
        else:
            reads = "" if meter.closing is None else f"Read {opening} to {closing}. "
            yield column.row(f"Meter {meter.meter}", use)
            yield from column.paragraph(f"{reads}Multiplier {multiplier}, pressure {pressure}", SMALL)
    label = "Estimated use" if bill.estimated else "Use billed"
    if bill.heat_content:
        label += f", at {words.figure(bill.heat_content)} Btu per cubic foot"
    yield column.row(label, f"{words.figure(bill.usage, 6)} {bill.unit.label}", STRONG, total=bool(bill.meters))


def _notices(column: Column, statement: PrintedStatement, brand: Brand) -> Iterator[ColumnBlock]:
    for notice in statement.notices:
        yield from column.paragraph(with_written_dates(notice))
    for message in brand.rules.messages:
        if message.applies(statement.bill_date, statement.account.service_class):
            yield from column.paragraph(message.text)
    if statement.bill and statement.bill.assumed:
        names = dict.fromkeys(figure.partition(": ")[0] for figure in statement.bill.assumed)
        yield from column.paragraph(f"This bill rests on assumed figures: {', '.join(names)}.", SMALL)


def _use(column: Column, statement: PrintedStatement) -> Iterator[ColumnBlock]:
    if (bill := statement.bill) is None:
        return
    months = months_of_use(statement.history, PastUse(bill.start, bill.end, bill.usage, bill.estimated))
    yield usage_chart(column, months)
    for label, month in (("this period", months[-1]), ("a month ago", months[-2]), ("a year ago", months[0])):
        if month.days:
            yield column.row(f"Daily average, {label}", f"{month.usage / month.days:,.2f} {bill.unit.label}")
    if weather := bill.weather:
        normal = weather.normal_degree_days
        label = "Heating degree days" + ("" if normal is None else f" (normal {words.figure(normal, 0)})")
        yield column.row(label, words.figure(weather.degree_days, 0))


def _budget(column: Column, statement: PrintedStatement) -> Iterator[ColumnBlock]:
    if (budget := statement.budget) is None:
        return
    if budget.budget_amount:
        label = "Monthly amount until now" if budget.kind == "settlement" else "Monthly budget amount"
        yield column.row(label, words.money(budget.budget_amount))
    if budget.transferred:
        yield column.row("Moved between your addresses", words.money(budget.transferred))
    yield column.row("Deferred balance", words.money(budget.deferred_balance), STRONG)
    if budget.deferred_balance > 0:
        yield from column.paragraph("Used but not yet billed. It is not due now.", SMALL)
    elif budget.deferred_balance < 0:
        yield from column.paragraph("Billed ahead of your use. It is in your favor.", SMALL)
    if offer := budget.offer:
        yield from column.paragraph(
            f"Until {long_day(statement.due_date)}, you may ask to pay {words.money(offer.amount)} "
            f"over {offer.months} months."
        )
