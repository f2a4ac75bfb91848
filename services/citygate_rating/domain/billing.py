"""Turns a bill's inputs into the bill, and into its explanation."""

from datetime import date

from pydantic import TypeAdapter

from citygate_rating.domain.inputs import BillInputs, IssuedBill, TimeBar
from citygate_rating.domain.make_up import increase_over, write_off
from citygate_schemas.messages.metering import UsageClosed
from citygate_schemas.messages.rating import BillLine, RatedBill
from citygate_schemas.money import ZERO, dollars, plain
from citygate_tariff import Explanation, PricedBill, PricedLine, RateBook, explain, price
from citygate_tariff.bill import Step
from citygate_tariff.explanation import ExplainedLine, explained

_LINES = TypeAdapter(list[BillLine])


def priced(book: RateBook, inputs: BillInputs) -> PricedBill:
    usage = inputs.usage
    bill = price(book, inputs.period())
    if inputs.corrected_usage is not None:
        bill.notes.append(f"Usage is corrected from the {plain(usage.quantity)} {usage.unit.label} that were metered.")
    if inputs.time_bar and (lines := write_off(inputs.time_bar, bill.lines, (usage.end - usage.start).days)):
        bill.lines += lines
        bill.total += sum(line.amount for line in lines)
        bill.notes.append(inputs.time_bar.note)
    return bill


def issue(
    book: RateBook, inputs: BillInputs, number: int, bill_date: date, days_to_pay: int | None = None
) -> IssuedBill:
    """Price and number a bill. With `days_to_pay` it is a make-up bill, if it asks for more than was billed before."""
    usage, bill = inputs.usage, priced(book, inputs)
    is_make_up = inputs.time_bar is not None and increase_over(inputs.time_bar, bill.total) > 0
    rated = RatedBill(
        bill_id=f"{usage.account}-{number:04d}",
        premises=usage.premises,
        schedule=usage.terms[-1].schedule,
        start=usage.start,
        end=usage.end,
        bill_date=bill_date,
        usage=inputs.quantity,
        unit=usage.unit,
        lines=_LINES.validate_python([line.as_dict() for line in bill.lines]),
        total=bill.total,
        meters=usage.meters,
        heat_content=usage.heat_content,
        weather=usage.weather,
        estimated=usage.estimated,
        final=usage.final,
        make_up_days=days_to_pay if is_make_up else None,
        assumed=bill.assumed,
        notes=bill.notes,
    )
    return IssuedBill(number, inputs, rated, bill.versions)


def account_of(bill_id: str) -> str:
    return bill_id.rpartition("-")[0]


def explanation(book: RateBook, inputs: BillInputs) -> Explanation:
    shown, bill = explain(book, inputs.period()), priced(book, inputs)
    lines = list(shown.lines)
    if bar := inputs.time_bar:
        lines += [_written_off(line, bar, inputs.usage, shown) for line in bill.lines[len(lines) :]]
    return shown.model_copy(update={"lines": lines, "total": bill.total, "notes": bill.notes})


def _written_off(line: PricedLine, bar: TimeBar, usage: UsageClosed, shown: Explanation) -> ExplainedLine:
    note = f"{bar.barred_days} days in {shown.days} of the rise from {dollars(sum(bar.billed.values(), ZERO))}"
    note += f" to {dollars(shown.total)}"
    if bar.written_off:
        note += f", after the {dollars(bar.written_off)} written off before"
    step = Step(
        line=line.label,
        component=", ".join(line.components),
        name=line.label,
        start=usage.start,
        end=usage.end,
        days=bar.barred_days,
        amount=line.amount,
        applies_by="bill_date",
        source=bar.source,
        note=note,
    )
    return explained(line, [step])
