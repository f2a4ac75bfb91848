"""Bills closed usage, and publishes what changes in accounts' bills."""

from collections.abc import Sequence

from citygate_rating.domain.account_bills import AccountBills, Needs, needs_of
from citygate_rating.domain.yearly import has_yearly_minimum
from citygate_rating.store.bills import save_bills
from citygate_rating.store.queries.accounts import account_bills, billed_so_far
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import Refusal
from citygate_schemas.messages.metering import UsageClosed
from citygate_schemas.messages.rating import ChargesRated
from citygate_tariff import RateBook


def bill_usage(tx: Tx, messages: list[UsageClosed]) -> None:
    """Price each period, and cancel the live bills that it overlaps."""
    book, revision = tx.rate_book, tx.document_revision("rates")
    positions = billed_so_far(tx, (usage.account for usage in messages))
    needs = _needs(tx, book, messages)
    with_minimum = {schedule for schedule in book.schedules if has_yearly_minimum(book, schedule)}

    def looks_back(usage: UsageClosed) -> bool:
        last = positions.get(usage.account)
        if last and (usage.start < last.billed_through or last.schedule in with_minimum):
            return True
        return any(needs[usage.account]) or _may_be_make_up(book, usage)

    ready = [usage for usage in messages if usage.account in needs]
    loaded = account_bills(tx, [usage.account for usage in ready if looks_back(usage)])
    changed = []
    for usage in ready:
        last = positions.get(usage.account)
        bills = loaded.get(usage.account) or AccountBills(book, revision, last.bills if last else 0)
        try:
            bills.close(usage, needs[usage.account])
        except Refusal as refusal:
            tx.hold(usage, refusal)
        changed.append((usage.account, bills, usage.correlation))
    if not tx.held:
        publish_bills(tx, changed)


def _may_be_make_up(book: RateBook, usage: UsageClosed) -> bool:
    rule = book.rules.make_up
    return rule is not None and (usage.bill_date - usage.end).days > rule.late_after_days


def _needs(tx: Tx, book: RateBook, messages: list[UsageClosed]) -> dict[str, Needs]:
    """What each account's period must look up, worked out once for each kind of period. A held message has none."""
    by_kind: dict[object, Needs] = {}
    needs = {}
    for usage in messages:
        kind = (usage.void, usage.end, *((terms.schedule, *terms.values.items()) for terms in usage.terms))
        try:
            if kind not in by_kind:
                by_kind[kind] = Needs(False, False) if usage.void else needs_of(book, usage)
            needs[usage.account] = by_kind[kind]
        except Refusal as refusal:
            tx.hold(usage, refusal)
    return needs


def publish_bills(tx: Tx, changed: Sequence[tuple[str, AccountBills, str]]) -> None:
    """Publish and store changes to bills. Takes each account's number, its bills, and the correlation of the cause."""
    for account, bills, correlation in changed:
        for change in bills.changes:
            rated = ChargesRated(
                utility=tx.utility,
                correlation=correlation,
                account=account,
                bill_date=change.bill_date,
                bill=change.new.bill if change.new else None,
                cancels=[old.bill for old in change.cancels],
                reason=change.reason,
            )
            tx.publish(rated)
    save_bills(tx, ((account, bills) for account, bills, _ in changed))
