"""Named reads of accounts."""

from collections.abc import Iterable, Sequence

from citygate_accounts.domain.agreements import Openings
from citygate_accounts.domain.search import normalize
from citygate_accounts.store.tables import directory, meter_premises
from citygate_api import Page
from citygate_runtime.paging import Pager
from citygate_runtime.store import known_accounts
from citygate_runtime.transaction import Tx
from citygate_schemas.messages.accounts import Account


def search_accounts(
    tx: Tx, paging: Pager, *, text: str, customer: str | None, accounts: Sequence[str] | None
) -> Page[Account]:
    """The accounts that match each of the text's first ten words, by number."""
    words = (directory.c.search_text.contains(word, autoescape=True) for word in normalize(text).split()[:10])
    query = tx.select(directory, *words, **({"customer": customer} if customer else {}))
    if accounts:
        query = query.where(directory.c.account.in_(accounts))
    page = paging.page(tx, query, [directory.c.account], lambda row: row.account)
    found = tx.accounts(page.items)
    return Page(items=[found[number] for number in page.items], next=page.next)


def revisions_of(tx: Tx, accounts: Iterable[str]) -> dict[str, int]:
    rows = tx.fetch(known_accounts.c.account, accounts, only=["account", "revision"])
    return {row.account: row.revision for row in rows}


def openings_for(tx: Tx, accounts: Sequence[Account]) -> Openings:
    """Load what already holds the numbers, premises and meters of these new accounts."""
    existing = tx.accounts(account.account for account in accounts)
    at_premises = tx.accounts_at(account.premises for account in accounts)
    meters = tx.fetch(meter_premises.c.meter, (account.meter.meter for account in accounts if account.meter))
    return Openings(existing, at_premises, {row.meter: row.premises for row in meters})
