"""Usage in, charges out; and the rate book that prices them."""

from citygate_rating import billing, books, store
from citygate_rating.domain.account_bills import AccountBills, Needs, needs_of
from citygate_rating.domain.yearly import has_yearly_minimum
from citygate_rating.messages import RebillOrdered
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import Refusal
from citygate_schemas.messages.accounts import UtilityLoaded
from citygate_schemas.messages.gas_cost import FactorsFiled
from citygate_schemas.messages.metering import HistoryImported, PastUsage, UsageClosed
from citygate_schemas.units import convert
from citygate_tariff import RateBook


def adopt_tariffs(tx: Tx, messages: list[UtilityLoaded]) -> None:
    (loaded,) = messages
    books.adopt_folder(tx, RateBook.model_validate(loaded.rate_book))


def adopt_factors(tx: Tx, messages: list[FactorsFiled]) -> None:
    """Bills already issued stay as they are."""
    (filed,) = messages
    replaced = {filed.filing, *filed.withdraws} - {""}
    kept = [factor for factor in tx.rate_book.factors if factor.filing not in replaced]
    new = [factor.model_copy(update={"filing": filed.filing}) for factor in filed.factors]
    books.publish(tx, tx.rate_book.model_copy(update={"factors": kept + new}))


def rate_usage(tx: Tx, messages: list[UsageClosed]) -> None:
    """Price each period, and cancel the live bills that it overlaps."""
    book, revision = tx.rate_book, tx.document_revision("rates")
    positions = {row.account: row for row in tx.fetch(store.billed_accounts.c.account, (m.account for m in messages))}
    needs = _needs(tx, book, messages)
    with_minimum = {schedule for schedule in book.schedules if has_yearly_minimum(book, schedule)}

    def looks_back(usage: UsageClosed) -> bool:
        last = positions.get(usage.account)
        if last and (usage.start < last.billed_through or last.schedule in with_minimum):
            return True
        return any(needs[usage.account]) or _may_be_make_up(book, usage)

    ready = [usage for usage in messages if usage.account in needs]
    loaded = billing.load(tx, [usage.account for usage in ready if looks_back(usage)])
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
        billing.save(tx, changed)


def _may_be_make_up(book: RateBook, usage: UsageClosed) -> bool:
    rule = book.rules.make_up
    return rule is not None and (usage.bill_date - usage.end).days > rule.late_after_days


def _needs(tx: Tx, book: RateBook, messages: list[UsageClosed]) -> dict[str, Needs]:
    """By account, worked out once for each kind of period. A message that is held has none."""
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


def rebill_accounts(tx: Tx, messages: list[RebillOrdered]) -> None:
    loaded = billing.load(tx, [order.account for order in messages])
    for order in messages:
        try:
            loaded[order.account].rebill_changed(order.start, order.end, order.schedule, tx.today, order.reason)
        except Refusal as refusal:
            tx.hold(order, refusal)
    if not tx.held:
        billing.save(tx, [(order.account, loaded[order.account], order.correlation) for order in messages])


def keep_history(tx: Tx, messages: list[HistoryImported]) -> None:
    """For the eligibility review. A period replaces the stored ones that it overlaps."""
    if not any(version.eligibility for version in tx.rate_book.versions):
        return
    known = {row.premises: row.periods for row in tx.fetch(store.past_usage.c.premises, (m.premises for m in messages))}
    unit, rows = tx.rules.billing_unit, []
    for history in messages:
        new = [
            PastUsage(start=period.start, end=period.end, quantity=convert(period.quantity, history.unit, unit))
            for period in history.periods
        ]
        old = known.get(history.premises, ())
        kept = [each for each in old if not any(each.start < p.end and p.start < each.end for p in new)]
        rows.append({"premises": history.premises, "periods": sorted(kept + new, key=lambda period: period.start)})
    tx.upsert(store.past_usage, rows)
