"""Puts right the date or the readings of a meter's setting, exchange or removal."""

from datetime import date
from decimal import Decimal
from typing import NamedTuple

from citygate_api.metering.meters import AmendChange
from citygate_metering.domain.cycles import midnight
from citygate_metering.domain.meters import FOUND, Installation
from citygate_metering.domain.reads import AMEND, Edit
from citygate_metering.store import meters
from citygate_metering.store.queries.meters import installation_of, installations_at, stays_of
from citygate_metering.store.queries.reads import edits_of
from citygate_metering.store.reads import add_edit
from citygate_metering.use_cases.change_meters import await_last_reads, check_change_date
from citygate_metering.use_cases.request_reviews import review_from
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import Conflict, NotFound, Refusal


class MeterChange(NamedTuple):
    """The stay that ended on a day, and the one that began. An exchange has both."""

    day: date
    old: Installation | None
    new: Installation | None

    @property
    def stays(self) -> list[Installation]:
        return [stay for stay in (self.old, self.new) if stay]


def amend_change(tx: Tx, meter: str, order: AmendChange) -> list[Installation]:
    """Amend one change of a meter, and return the installations that it ends and begins."""
    if (order.on, order.old_reading, order.new_reading) == (None, None, None):
        raise Refusal("give the right date, the right old reading or the right new reading")
    if order.on:
        check_change_date(order.on, tx.today)
    change = _find_change(tx, meter, order.recorded_on)
    amended = _amended(tx, change, order)
    _check_fit(tx, change, amended)
    meters.replace_installations(tx, change.stays, amended.stays)
    on, old, new = amended
    if old:
        _record(tx, old.meter, "removal", change.day, on, old.removal_reading, order.reason)
        await_last_reads(tx, old)
    if new:
        _record(tx, new.meter, "setting", change.day, on, new.set_reading, order.reason)
    review_from(tx, amended.stays[0], min(change.day, on), order.reason)
    return amended.stays


def _find_change(tx: Tx, meter: str, day: date | None) -> MeterChange:
    """The meter's change on a day, or with no day its only change."""
    installation_of(tx, meter)
    stays = stays_of(tx, [meter])
    days = sorted({on for stay in stays for on in (stay.set_on, stay.removed_on) if on and on != FOUND})
    if not days:
        raise NotFound(f"meter {meter} has no setting, exchange or removal on record")
    if day is None and len(days) == 1:
        day = days[0]
    if day not in days:
        listed = " or ".join(map(str, days))
        cause = f"say which change of meter {meter} is meant, with --recorded-on {listed}"
        raise Refusal(cause, code="meter_change_date_needed")
    # Of a meter that left one premises and came to another that day, it is the removal.
    own = next(stay for stay in stays if day in (stay.set_on, stay.removed_on))
    line = [place for place in installations_at(tx, [own.premises])[own.premises] if place.line == own.line]

    def one_of(places: list[Installation]) -> Installation | None:
        if len(places) > 1 and all(place.meter != meter for place in places):
            named = " and ".join(place.meter for place in places)
            cause = f"meters {named} were both changed on {day}; amend the change of one of those"
            raise Conflict(cause, code="meter_change_ambiguous")
        return next((place for place in places if place.meter == meter), places[0] if places else None)

    return MeterChange(
        day, one_of([p for p in line if p.removed_on == day]), one_of([p for p in line if p.set_on == day])
    )


def _amended(tx: Tx, change: MeterChange, order: AmendChange) -> MeterChange:
    """The change as it should be. A reading that is left out stays as it stands, and moves with the date."""
    day, old, new = change
    on, old_reading, new_reading = order.on or day, order.old_reading, order.new_reading
    if old is None and old_reading is not None:
        raise Refusal(f"no meter was removed on {day}, so there is no old reading")
    if new is None and new_reading is not None:
        raise Refusal(f"no meter was set on {day}, so there is no new reading")
    if new:
        standing = new.set_reading if old and old.meter == new.meter else _edited(tx, new, day, new.set_reading)
        new = new._replace(set_on=on, set_reading=standing if new_reading is None else new_reading)
    if old:
        standing = _edited(tx, old, day, old.removal_reading)
        old = old._replace(removed_on=on, removal_reading=standing if old_reading is None else old_reading)
    return MeterChange(on, old, new)


def _edited(tx: Tx, stay: Installation, day: date, reading: Decimal | None) -> Decimal | None:
    """The reading of a change, as any edit of that read has left it."""
    at = midnight(day, tx.rules.zone)
    for edit in edits_of(tx, [stay.meter])[stay.meter]:
        if (edit.at, edit.until, edit.seconds, edit.accepts) == (at, at, 0, False):
            reading = edit.value
    return reading


def _check_fit(tx: Tx, change: MeterChange, amended: MeterChange) -> None:
    """Refuse a new date that would put a meter in two places, or two meters in one."""
    for before, after in zip(change.stays, amended.stays, strict=True):
        if after.removed_on and after.removed_on <= after.set_on:
            limit = f"set on {after.set_on}" if after is amended.old else f"removed on {after.removed_on}"
            cause = f"meter {after.meter} was {limit}, so the change cannot move to {amended.day}"
            raise Conflict(cause, code="meter_dates_conflict")
        there = installations_at(tx, [after.premises])[after.premises]
        for other in (*stays_of(tx, [after.meter]), *(place for place in there if place.line == after.line)):
            span = other.set_on, other.removed_on or date.max
            if other not in change.stays and (shared := after.during(*span)) and not before.during(*span):
                raise Conflict(
                    f"meter {other.meter} was at premises {other.premises} on {shared[0]}, "
                    f"so the change cannot move to {amended.day}",
                    code="meter_dates_conflict",
                )


def _record(tx: Tx, meter: str, what: str, day: date, on: date, reading: Decimal | None, reason: str) -> None:
    moved = f" moved from {day} to {on}" if on != day else f" on {on} was amended"
    at, until = (midnight(each, tx.rules.zone) for each in (on, day))
    add_edit(tx, meter, Edit(at, until, 0, reading), AMEND, f"The {what}{moved}: {reason}")
