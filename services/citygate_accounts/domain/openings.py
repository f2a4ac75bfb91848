"""Whether an account may be opened: its number, premises and meter must be free, and its terms in the tariff."""

from collections import defaultdict
from collections.abc import Iterable

from citygate_accounts.domain.agreements import overlaps
from citygate_schemas.errors import Conflict
from citygate_schemas.messages.accounts import Account
from citygate_tariff import RateBook, check_jurisdiction, check_terms


class Openings:
    """Checks new accounts against those stored and against one another."""

    def __init__(
        self, existing: dict[str, Account], at_premises: Iterable[Account], meter_premises: dict[str, str]
    ) -> None:
        self.existing, self._meters = existing, meter_premises
        self._at: dict[str, list[Account]] = defaultdict(list)
        for other in at_premises:
            self._at[other.premises].append(other)

    def admit(self, account: Account, book: RateBook) -> None:
        """Refuse the account, or count it among the existing ones."""
        if account.account in self.existing:
            raise Conflict(f"account {account.account} already exists", code="account_exists")
        check_terms(book, account.terms[0])
        check_jurisdiction(book, account.jurisdiction)
        for other in self._at[account.premises]:
            if overlaps(account, other):
                raise Conflict(
                    f"premises {account.premises} is still served under account {other.account}; "
                    "stop that service first",
                    code="premises_taken",
                )
        if account.meter and self._meters.setdefault(account.meter.meter, account.premises) != account.premises:
            raise Conflict(
                f"meter {account.meter.meter} is at premises {self._meters[account.meter.meter]}; "
                "for a new customer there, give that as the premises; if the meter has left, record its removal first",
                code="meter_at_other_premises",
            )
        self.existing[account.account] = account
        self._at[account.premises].append(account)

    def repeats(self, account: Account) -> bool:
        """Whether the account exists, and was opened just like this."""
        if (stored := self.existing.get(account.account)) is None:
            return False
        return account == stored.model_copy(update={"end": None, "moved_to": None, "terms": stored.terms[:1]})
