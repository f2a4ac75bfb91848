"""Sets, removes and exchanges meters and corrects their records, for a clerk or because a new account names one."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal

from citygate_api.metering.meters import CorrectMeter, ExchangeMeter, Nameplate, RemoveMeter, SetMeter
from citygate_metering.domain.meters import FOUND, Installation, in_place, line_of, no_meter, pressure_factor
from citygate_metering.store import meters, read_exceptions
from citygate_metering.store.queries.meters import installation_of, installations_at, premises_of, serving, vacancies_of
from citygate_metering.store.queries.read_exceptions import read_while_unknown
from citygate_metering.store.queries.service_lines import accounts_by_premises
from citygate_metering.use_cases.request_reviews import request_reviews, review_from
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import Conflict, NotFound, Refusal
from citygate_schemas.messages.accounts import Account
from citygate_schemas.messages.metering import MeterRemoved
from citygate_schemas.periods import ONE_DAY, add_months


def set_meter(tx: Tx, order: SetMeter) -> Installation:
    check_change_date(order.on, tx.today)
    if not tx.accounts_at([order.premises]):
        raise NotFound(f"{tx.utility} has no premises {order.premises!r}")
    there = installations_at(tx, [order.premises])[order.premises]
    line, approved_by = _line_to_join(order, there)
    unit = order.unit or tx.rules.billing_unit
    place = Installation(order.premises, order.meter, order.on, line, unit, None, Decimal(1))
    place = _with_nameplate(tx, place._replace(set_reading=order.reading, approved_by=approved_by), order)
    return _put_in_place(tx, place)


def _line_to_join(order: SetMeter, there: list[Installation]) -> tuple[str, str | None]:
    """The service line that a new meter joins, and who approved adding its gas to another's (ENSTAR §704)."""
    others = [place for place in in_place(there, order.on) if place.meter != order.meter]
    if order.billing == "apart":
        return order.meter, None
    if not others:
        return max(there, key=lambda place: place.removed_on or date.max).line if there else order.meter, None
    if order.billing is None:
        cause = f"meter {others[0].meter} is in place there; say whether billing is apart or combined"
        raise Conflict(cause, code="meter_billing_choice_needed")
    if order.approved_by is None:
        cause = "meters may be added together only with approval in advance; say who approved it"
        raise Refusal(cause, code="combining_not_approved")
    candidates = {place.line for place in others if order.combined_with in (None, place.meter)}
    if len(candidates) != 1:
        cause = f"say which meter it is combined with: {', '.join(place.meter for place in others)}"
        raise Conflict(cause, code="meter_billing_choice_needed")
    return candidates.pop(), order.approved_by


def remove_meter(tx: Tx, meter: str, order: RemoveMeter) -> Installation:
    check_change_date(order.on, tx.today)
    old = _take_out(tx, meter, order.on, order.reading)
    tx.publish(MeterRemoved(utility=tx.utility, meter=meter, premises=old.premises))
    return old


def exchange_meter(tx: Tx, meter: str, order: ExchangeMeter) -> Installation:
    check_change_date(order.on, tx.today)
    old = _take_out(tx, meter, order.on, order.old_reading)
    if order.new_meter != meter:
        tx.publish(MeterRemoved(utility=tx.utility, meter=meter, premises=old.premises))
    new = old._replace(
        meter=order.new_meter, set_on=order.on, set_reading=order.new_reading, unit=order.unit or old.unit
    )
    new = new._replace(removed_on=None, removal_reading=None)
    return _put_in_place(tx, _with_nameplate(tx, new, order))


def correct_meter(tx: Tx, meter: str, order: CorrectMeter) -> Installation:
    place = _with_nameplate(tx, installation_of(tx, meter), order)
    meters.update_installation(tx, place)
    meters.reset_screen(tx, place)
    review_from(tx, place, place.set_on, order.reason)
    return place


def _with_nameplate(tx: Tx, place: Installation, given: Nameplate) -> Installation:
    pressure = tx.rules.metering.pressure
    return place._replace(
        dials=given.dials or place.dials,
        multiplier=given.multiplier or place.multiplier,
        capacity_cfh=given.capacity_cfh or place.capacity_cfh,
        pressure_factor=place.pressure_factor
        if given.delivery_psig is None
        else pressure_factor(given.delivery_psig, pressure),
    )


def meter_fact(meter: str) -> str:
    """The fact that parked reads wait for, which is provided when their meter is set."""
    return f"meter {meter}"


def adopt_meters(tx: Tx, accounts: Sequence[Account]) -> None:
    """Record the meters that accounts name. One that the premises already has passes to its next account."""
    premises = {account.premises for account in accounts}
    installations = installations_at(tx, premises)
    elsewhere = premises_of(tx, (account.meter.meter for account in accounts if account.meter))
    found, starts = [], {}
    for account in sorted(accounts, key=lambda account: account.start):
        spec, there = account.meter, installations[account.premises]
        if spec and all(place.meter != spec.meter for place in there):
            if spec.meter in elsewhere and (spec.meter in starts or not _released(tx, spec.meter, account.start)):
                continue
            set_on = account.start if spec.meter in elsewhere else FOUND
            there.append(
                Installation(account.premises, spec.meter, set_on, spec.meter, spec.unit, spec.dials, spec.multiplier)
            )
            found.append(there[-1])
            starts[spec.meter] = account.start
            elsewhere[spec.meter] = account.premises
    _install(tx, found, starts)
    moved = {place.premises for place in found if place.set_on != FOUND}
    read_exceptions.clear(tx, (no_meter(account.account) for account in accounts if account.premises in moved))
    _mark_vacancies(tx, installations, accounts_by_premises(tx, premises))


def _released(tx: Tx, meter: str, on: date) -> bool:
    """Take a meter from its last premises, unless someone there is still billed for it."""
    place = installation_of(tx, meter)
    if place.removed_on:
        return place.removed_on <= on
    accounts = tx.accounts_at([place.premises])
    users = [account for account in accounts if place in serving(tx, account)]
    if on <= place.set_on or any((account.end or date.max) > on for account in users):
        return False
    _take_out(tx, meter, on, None)
    return True


def _put_in_place(tx: Tx, place: Installation) -> Installation:
    """Install a meter that is new, or that has been removed from its last premises."""
    if earlier := premises_of(tx, [place.meter]).get(place.meter):
        stay = installation_of(tx, place.meter)
        if stay.removed_on is None or stay.removed_on > place.set_on:
            cause = f"meter {place.meter} is still set at premises {earlier}; remove it first"
            raise Conflict(cause, code="meter_still_set")
    _install(tx, [place], {place.meter: max(place.set_on, tx.today)})
    accounts = tx.accounts_at([place.premises])
    read_exceptions.clear(tx, (no_meter(account.account) for account in accounts))
    _mark_vacancies(tx, installations_at(tx, [place.premises]), {place.premises: accounts})
    review_from(tx, place, place.set_on, f"Meter {place.meter} was set on {place.set_on}")
    return place


def _take_out(tx: Tx, meter: str, on: date, reading: Decimal | None) -> Installation:
    place = installation_of(tx, meter)
    if place.removed_on:
        raise Conflict(f"meter {meter} was already removed, on {place.removed_on}", code="meter_already_removed")
    if on <= place.set_on:
        cause = f"meter {meter} was set on {place.set_on}, so it can be removed only after that"
        raise Conflict(cause, code="meter_dates_conflict")
    place = place._replace(removed_on=on, removal_reading=reading)
    meters.update_installation(tx, place)
    await_last_reads(tx, place)
    review_from(tx, place, on, f"Meter {meter} was removed on {on}")
    return place


def await_last_reads(tx: Tx, place: Installation) -> None:
    """Have each late read of a removed meter reviewed. Closing a period does not move such a meter's screen."""
    if place.removed_on and place == installation_of(tx, place.meter):
        meters.mark_billed_to(tx, place.meter, place.removed_on + ONE_DAY)


def _install(tx: Tx, places: Sequence[Installation], served_from: dict[str, date]) -> None:
    if not places:
        return
    meters.add_installations(tx, places, served_from)
    premises = {place.meter: place.premises for place in places}
    tx.provide(*map(meter_fact, premises))
    heard = read_while_unknown(tx, premises)
    for meter in heard:
        meters.catch_up_screen(tx, meter)
    read_exceptions.clear(tx, heard)
    request_reviews(tx, {premises[meter]: 0 for meter in heard})


def _mark_vacancies(tx: Tx, installations: dict[str, list[Installation]], served: dict[str, list[Account]]) -> None:
    were_vacant = vacancies_of(tx, (place.meter for premises in served for place in installations[premises]))
    vacant_from: dict[str, date | None] = {}
    for premises, accounts in served.items():
        if premises not in were_vacant and not any(account.end for account in accounts):
            continue
        places = installations[premises]
        last_ends = {line_of(account, places, accounts): account.end for account in accounts}
        vacant_from |= {place.meter: last_ends.get(place.line) for place in places if place.removed_on is None}
    meters.mark_vacant(tx, vacant_from)


def check_change_date(on: date, today: date) -> None:
    """Refuse a date of setting or removal that must be a slip."""
    if on.year < 1990 or on > add_months(today, 12):
        raise Refusal(f"{on} is before 1990, or more than a year after today, {today}", code="meter_date_out_of_range")
