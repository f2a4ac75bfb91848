"""Opening, changing, stopping and moving a service agreement."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date
from typing import TypeVar

from citygate_schemas.errors import Conflict, Refusal
from citygate_schemas.messages.accounts import Account, MeterSpec, Terms
from citygate_schemas.records.service_orders import ChangeTerms, ServiceLocation, StartService, TransferService
from citygate_schemas.units import Unit
from citygate_tariff import RateBook, check_jurisdiction, check_terms

_Order = TypeVar("_Order", bound=ServiceLocation)

_OF_THE_PREMISES = {"service_address", "cycle", "zone", "weather_station", "jurisdiction"}


def with_premises_details(order: _Order, before: Account) -> _Order:
    """Fill in what an order leaves out about its premises, from the account that was there before it."""
    return order.model_copy(update=before.model_dump(include=_OF_THE_PREMISES - order.model_fields_set))


def started(order: StartService, billing_unit: Unit) -> Account:
    """The account that an order opens."""
    meter = None
    if order.meter:
        unit = order.meter_unit or billing_unit
        meter = MeterSpec(meter=order.meter, unit=unit, dials=order.dials, multiplier=order.multiplier)
    elif order.multiplier != 1:
        raise Refusal(f"a multiplier of {order.multiplier} needs the meter that it is for")
    return Account.model_validate(
        {
            **vars(order),
            "customer": order.customer or order.account,
            "premises": order.premises or order.account,
            "meter": meter,
            "terms": [Terms(start=order.start, schedule=order.schedule, values=order.terms)],
        }
    )


def stopped(account: Account, end: date, today: date) -> Account:
    """The account with a stop order. The order can move to another day until its own has closed."""
    _refuse_if_ended(account, today)
    if end <= account.start:
        raise Refusal(f"service must stop after it starts, which is {account.start}", code="stop_before_start")
    return account.model_copy(update={"end": end})


def continued(account: Account, today: date) -> Account:
    """The account without its stop order."""
    if account.end is None:
        raise Conflict(f"account {account.account} has no stop order", code="no_stop_order")
    _refuse_if_ended(account, today)
    _refuse_if_moved(account)
    return account.model_copy(update={"end": None})


def _refuse_if_ended(account: Account, today: date) -> None:
    if account.end is not None and account.end < today:
        raise Conflict(
            f"service on account {account.account} stopped on {account.end}, and that day is closed",
            code="service_stopped",
        )


def _refuse_if_moved(account: Account) -> None:
    if account.moved_to:
        raise Conflict(
            f"account {account.account} is already transferred to {account.moved_to}", code="account_transferred"
        )


def moved(account: Account, order: TransferService, billing_unit: Unit, today: date) -> tuple[Account, Account]:
    """The old account, stopped, and the new one."""
    _refuse_if_moved(account)
    if account.jurisdiction and "jurisdiction" not in order.model_fields_set:
        raise Refusal(
            f"account {account.account} pays the taxes of {account.jurisdiction}; "
            "give the jurisdiction of the new premises, or `none`",
            code="jurisdiction_needed",
        )
    terms = account.terms_on(order.end)
    start = StartService(
        **order.model_dump(include=set(ServiceLocation.model_fields)),
        **account.model_dump(include={"customer", "name", "mailing_address", "service_class"}),
        account=order.new_account,
        start=order.start or order.end,
        schedule=order.schedule or terms.schedule,
        terms=terms.values if order.terms is None else order.terms,
    )
    inherited = {name: getattr(account, name) for name in ("cycle", "weather_station") if not getattr(order, name)}
    carried = {"moved_from": account.account, "email": account.email}  # a stored address is not checked again
    new = started(start, billing_unit).model_copy(update=carried | inherited)
    return stopped(account, order.end, today).model_copy(update={"moved_to": new.account}), new


def with_terms(account: Account, change: ChangeTerms) -> Account:
    """The account with a new schedule or terms from a date, laid over its latest."""
    latest = account.terms[-1]
    if change.start < latest.start:
        raise Refusal(f"terms can change from {latest.start}, when they last do, or later", code="terms_out_of_order")
    if account.end is not None and change.start >= account.end:
        raise Conflict(f"service on account {account.account} stops on {account.end}", code="service_stopped")
    values = {name: value for name, value in (latest.values | change.terms).items() if value}
    terms = Terms(start=change.start, schedule=change.schedule or latest.schedule, values=values)
    return account.model_copy(update={"terms": [*(t for t in account.terms if t.start < change.start), terms]})


def without_terms(account: Account, start: date, today: date) -> Account:
    """The account without its last change of terms, which can be taken back until its first day has closed."""
    if start != account.terms[-1].start or len(account.terms) == 1:
        last = f"; the last is from {account.terms[-1].start}" if len(account.terms) > 1 else ""
        raise Conflict(
            f"account {account.account} has no last change of terms from {start}{last}", code="no_change_of_terms"
        )
    if start < today:
        raise Conflict(f"those terms have held since {start}; change them again from that date", code="terms_in_force")
    return account.model_copy(update={"terms": account.terms[:-1]})


def check_end(account: Account, at_premises: Iterable[Account]) -> None:
    """Refuse service that goes on past the day on which the next customer's starts."""
    for other in at_premises:
        if other.start > account.start and overlaps(account, other):
            cause = f"account {other.account} takes premises {account.premises} from {other.start}"
            raise Conflict(cause, code="premises_taken")


def overlaps(new: Account, other: Account) -> bool:
    """Whether two accounts at one premises have service at once, and not on meters of their own (ENSTAR §704)."""
    if new.start >= (other.end or date.max) or other.start >= (new.end or date.max):
        return False
    return not (new.meter and other.meter and new.meter.meter != other.meter.meter)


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
