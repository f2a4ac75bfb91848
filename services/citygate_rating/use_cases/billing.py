"""Bills closed usage, and rebills: one bill, or every bill that a retroactive rate touches."""

from collections.abc import Iterator, Sequence
from decimal import Decimal

from citygate_api.rating import RebillPreview, RebillRun
from citygate_rating.domain.account_bills import AccountBills, Issuance, Needs, needs_of
from citygate_rating.domain.yearly import has_yearly_minimum
from citygate_rating.messages import RebillOrdered
from citygate_rating.store.accounts import save_bills
from citygate_rating.store.queries.accounts import account_bills, billed_so_far
from citygate_rating.store.queries.bills import accounts_billed, get_bill
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import Refusal
from citygate_schemas.messages.metering import UsageClosed
from citygate_schemas.messages.rating import ChargesRated
from citygate_schemas.money import ZERO
from citygate_tariff import RateBook

_MAX_PROBLEMS = 10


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


def rebill_bill(
    tx: Tx, *, account: str, bill_id: str, reason: str, usage: Decimal | None, dry_run: bool
) -> list[Issuance]:
    """Replace one bill, then any whose yearly minimum it changes."""
    number = get_bill(tx, account, bill_id).issued.number
    bills = account_bills(tx, [account])[account]
    bills.rebill(number, tx.today, reason, usage)
    if not dry_run:
        publish_bills(tx, [(account, bills, tx.correlation)])
    return bills.changes


def start_rebill_run(tx: Tx, run: RebillRun) -> RebillPreview:
    """Order a rebill of each account that the run touches. `rebill_accounts` does the work later."""
    count, what = 0, run.model_dump(exclude={"accounts"})
    for accounts in _accounts(tx, run):
        count += len(accounts)
        for account in accounts:
            tx.publish(RebillOrdered(utility=tx.utility, account=account, **what))
    return RebillPreview(dry_run=False, accounts=count)


def rebill_accounts(tx: Tx, orders: list[RebillOrdered]) -> None:
    loaded = account_bills(tx, [order.account for order in orders])
    for order in orders:
        try:
            loaded[order.account].rebill_changed(order.start, order.end, order.schedule, tx.today, order.reason)
        except Refusal as refusal:
            tx.hold(order, refusal)
    if not tx.held:
        publish_bills(tx, [(order.account, loaded[order.account], order.correlation) for order in orders])


def preview_rebill_run(tx: Tx, run: RebillRun) -> RebillPreview:
    """Price a run's bills again, and count what would change. Nothing is stored."""
    count = changed = 0
    difference: Decimal = ZERO
    problems: list[str] = []
    for accounts in _accounts(tx, run):
        count += len(accounts)
        for account, bills in account_bills(tx, accounts).items():
            try:
                bills.rebill_changed(run.start, run.end, run.schedule, tx.today, run.reason)
            except Refusal as refusal:
                problems = [*problems, f"{account}: {refusal}"][:_MAX_PROBLEMS]
                continue
            changed += len(bills.changes)
            difference += sum(change.net for change in bills.changes)
    return RebillPreview(dry_run=True, accounts=count, bills=changed, difference=difference, problems=problems)


def _accounts(tx: Tx, run: RebillRun) -> Iterator[list[str]]:
    if run.schedule:
        tx.rate_book.timeline(run.schedule)  # refuses an unknown one
    if unknown := sorted(set(run.accounts) - tx.accounts(run.accounts).keys()):
        raise Refusal(f"there is no account {', '.join(unknown[:_MAX_PROBLEMS])}", code="unknown_accounts")
    return accounts_billed(tx, start=run.start, end=run.end, schedule=run.schedule, among=run.accounts)
