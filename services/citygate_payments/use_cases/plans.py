"""Starts and ends auto-pay and pre-pay. Each instruction about auto-pay is kept as an authorization record."""

from datetime import UTC, date, datetime

from citygate_api.payments.plans import AuthorizationRecord, AutoPayCancellation, AutoPayEnrollment, CustomerInstruction
from citygate_payments.domain import autopay, payments, prepay
from citygate_payments.domain.calendars import not_in_the_future
from citygate_payments.store.accounts import add_authorization
from citygate_payments.store.queries.methods import usable_method
from citygate_payments.store.queries.statements import last_year_at_location
from citygate_payments.use_cases.subledger import book_of
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import Conflict, Forbidden
from citygate_schemas.money import Money


def enroll_in_auto_pay(tx: Tx, account: str, enrollment: AutoPayEnrollment, *, by_customer: bool) -> None:
    with book_of(tx, account) as book:
        method = usable_method(tx, account, enrollment.method_id)
        received_on, received_by = _record(tx, account, "authorized", enrollment, by_customer, method.method_id)
        if method.tender == "card" and received_by != "web" and autopay.plan_of(book).cards_by_web_only:
            raise Conflict(
                "auto-pay by card must be set up by the customer, through their web account",
                code="card_needs_web_enrollment",
            )
        autopay.enroll(book, method.method_id, method.tender, method.channel, received_on)


def cancel_auto_pay(tx: Tx, account: str, notice: AutoPayCancellation, *, by_customer: bool) -> None:
    with book_of(tx, account) as book:
        action = "declined the final draft" if notice.final_bill_only else "cancelled"
        received_on, _ = _record(tx, account, action, notice, by_customer)
        if notice.final_bill_only:
            autopay.skip_final_bill(book)
        else:
            autopay.cancel(book, received_on)
        payments.stop_unauthorized_drafts(book)


def discontinue_auto_pay(tx: Tx, account: str, reason: str) -> None:
    with book_of(tx, account) as book:
        _record(tx, account, "discontinued by the Company", CustomerInstruction(note=reason), by_customer=False)
        autopay.discontinue(book, reason)


def _record(
    tx: Tx, account: str, action: str, given: CustomerInstruction, by_customer: bool, method_id: str | None = None
) -> tuple[date, str]:
    """Keep the instruction, and return when and how it was received."""
    if by_customer:
        refuse_staff_fields(received_on=given.received_on, received_by=given.received_by)
    received_on = not_in_the_future(given.received_on, tx.today)
    received_by = given.received_by or ("web" if by_customer else "written")
    what = {"action": action, "method_id": method_id, "note": given.note, "recorded_at": datetime.now(UTC)}
    how = {"received_on": received_on, "received_by": received_by, "recorded_by": tx.actor}
    add_authorization(tx, account, AuthorizationRecord.model_validate({**what, **how}))
    return received_on, received_by


def refuse_staff_fields(**fields: object) -> None:
    """Refuse a customer's request if it gives any of these fields."""
    if named := [name for name, value in fields.items() if value]:
        raise Forbidden(f"only staff may give {', '.join(named)}", code="staff_only_field")


def elect_pre_pay(tx: Tx, account: str, own_estimate: Money | None) -> None:
    with book_of(tx, account) as book:
        billed, estimate = last_year_at_location(tx, book)
        if (required := prepay.qualifying_amount(billed, own_estimate or estimate)) is None:
            raise Conflict(
                "this location has no year of bills yet, so the Company must give an estimate",
                code="pre_pay_estimate_needed",
            )
        prepay.elect(book, required)


def leave_pre_pay(tx: Tx, account: str) -> None:
    with book_of(tx, account) as book:
        prepay.leave(book, tx.today)
