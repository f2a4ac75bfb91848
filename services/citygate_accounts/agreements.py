"""Stores and publishes changes to accounts."""

import unicodedata
from collections import defaultdict
from collections.abc import Sequence

from citygate_accounts import store
from citygate_accounts.domain.agreements import L, clash, located
from citygate_runtime.known import count_account_changes, keep_accounts
from citygate_runtime.store import known_accounts
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import Conflict
from citygate_schemas.messages.accounts import Account, AccountChanged
from citygate_tariff import check_jurisdiction, check_terms


def folded(text: str) -> str:
    """Without case or accents, so that a search for "nandu" finds Ñandú."""
    return "".join(c for c in unicodedata.normalize("NFKD", text.casefold()) if not unicodedata.combining(c))


def save(tx: Tx, accounts: Sequence[Account]) -> None:
    rows = tx.fetch(known_accounts.c.account, (a.account for a in accounts), only=["account", "revision"])
    revisions = {row.account: row.revision for row in rows}
    changes = [
        AccountChanged(
            utility=tx.utility,
            correlation=tx.correlation,
            account=account.account,
            revision=revisions.get(account.account, 0) + 1,
            business_date=tx.today,
            state=account,
        )
        for account in accounts
    ]
    count_account_changes(tx, changes)
    for change in keep_accounts(tx, changes):
        tx.publish(change)
    tx.upsert(store.directory, [_directory_row(account) for account in accounts])
    meters = {a.meter.meter: a.premises for a in accounts if a.meter and a.account not in revisions}
    tx.upsert(store.meter_premises, [{"meter": meter, "premises": premises} for meter, premises in meters.items()])


def _directory_row(a: Account) -> dict[str, object]:
    words = (a.account, a.customer, a.name, a.email, a.premises, a.service_address, a.meter.meter if a.meter else "")
    text = folded(" ".join(words))
    return {"account": a.account, "customer": a.customer, "search_text": text, "start": a.start, "end": a.end}


class Openings:
    """Checks new accounts against those stored and against one another."""

    def __init__(self, tx: Tx, accounts: Sequence[Account]) -> None:
        self._tx = tx
        self.existing = tx.accounts(account.account for account in accounts)
        self._at: dict[str, list[Account]] = defaultdict(list)
        for other in tx.accounts_at(account.premises for account in accounts):
            self._at[other.premises].append(other)
        rows = tx.fetch(store.meter_premises.c.meter, (a.meter.meter for a in accounts if a.meter))
        self._meters = {row.meter: row.premises for row in rows}

    def admit(self, account: Account) -> None:
        if account.account in self.existing:
            raise Conflict(f"account {account.account} already exists")
        check_terms(self._tx.rate_book, account.terms[0])
        check_jurisdiction(self._tx.rate_book, account.jurisdiction)
        for other in self._at[account.premises]:
            if cause := clash(account, other):
                raise Conflict(cause)
        if account.meter and self._meters.setdefault(account.meter.meter, account.premises) != account.premises:
            raise Conflict(
                f"meter {account.meter.meter} is at premises {self._meters[account.meter.meter]}; "
                "for a new customer there, give that as the premises; if the meter has left, record its removal first"
            )
        self.existing[account.account] = account
        self._at[account.premises].append(account)


def completed(tx: Tx, order: L) -> L:
    """The order, with what is known of its premises."""
    before = tx.accounts_at([order.premises] if order.premises else [])
    return located(order, before[-1]) if before else order


def refuse_if_taken(tx: Tx, account: Account) -> None:
    """Service cannot go on past the day on which the next customer's starts."""
    for other in tx.accounts_at([account.premises]):
        if other.start > account.start and clash(account, other):
            raise Conflict(f"account {other.account} takes premises {account.premises} from {other.start}")


def open_account(tx: Tx, account: Account) -> Account:
    Openings(tx, [account]).admit(account)
    save(tx, [account])
    return account
