"""Starting, changing, stopping and moving a service agreement."""

from datetime import date
from typing import TypeVar

from citygate_schemas.errors import Conflict, Refusal
from citygate_schemas.messages.accounts import Account, MeterSpec, Terms
from citygate_schemas.records.service_orders import ChangeTerms, ServiceLocation, StartService, TransferService
from citygate_schemas.units import Unit

L = TypeVar("L", bound=ServiceLocation)

_OF_THE_PREMISES = {"service_address", "cycle", "zone", "weather_station", "jurisdiction"}


def located(order: L, before: Account) -> L:
    """What an order leaves out about its premises is as it was for the account before it there."""
    return order.model_copy(update=before.model_dump(include=_OF_THE_PREMISES - order.model_fields_set))


def started(order: StartService, billing_unit: Unit) -> Account:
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
    """A stop order can move to another day until its own has closed."""
    _refuse_if_ended(account, today)
    if end <= account.start:
        raise Refusal(f"service must stop after it starts, which is {account.start}")
    return account.model_copy(update={"end": end})


def continued(account: Account, today: date) -> Account:
    """The account without its stop order."""
    if account.end is None:
        raise Conflict(f"account {account.account} has no stop order")
    _refuse_if_ended(account, today)
    _refuse_if_moved(account)
    return account.model_copy(update={"end": None})


def _refuse_if_ended(account: Account, today: date) -> None:
    if account.end is not None and account.end < today:
        raise Conflict(f"service on account {account.account} stopped on {account.end}, and that day is closed")


def _refuse_if_moved(account: Account) -> None:
    if account.moved_to:
        raise Conflict(f"account {account.account} is already transferred to {account.moved_to}")


def moved(account: Account, order: TransferService, billing_unit: Unit, today: date) -> tuple[Account, Account]:
    """The old account, stopped, and the new one."""
    _refuse_if_moved(account)
    if account.jurisdiction and "jurisdiction" not in order.model_fields_set:
        raise Refusal(
            f"account {account.account} pays the taxes of {account.jurisdiction}; "
            "give the jurisdiction of the new premises, or `none`"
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
    latest = account.terms[-1]
    if change.start < latest.start:
        raise Refusal(f"terms can change from {latest.start}, when they last do, or later")
    if account.end is not None and change.start >= account.end:
        raise Conflict(f"service on account {account.account} stops on {account.end}")
    values = {name: value for name, value in (latest.values | change.terms).items() if value}
    terms = Terms(start=change.start, schedule=change.schedule or latest.schedule, values=values)
    return account.model_copy(update={"terms": [*(t for t in account.terms if t.start < change.start), terms]})


def without_terms(account: Account, start: date, today: date) -> Account:
    """The last change of terms can be taken back until its first day has closed."""
    if start != account.terms[-1].start or len(account.terms) == 1:
        last = f"; the last is from {account.terms[-1].start}" if len(account.terms) > 1 else ""
        raise Conflict(f"account {account.account} has no last change of terms from {start}{last}")
    if start < today:
        raise Conflict(f"those terms have held since {start}; change them again from that date")
    return account.model_copy(update={"terms": account.terms[:-1]})


def clash(new: Account, other: Account) -> str | None:
    """Two accounts may share a premises at one time only on meters of their own (ENSTAR §704)."""
    if new.start >= (other.end or date.max) or other.start >= (new.end or date.max):
        return None
    if new.meter and other.meter and new.meter.meter != other.meter.meter:
        return None
    return f"premises {new.premises} is still served under account {other.account}; stop that service first"
