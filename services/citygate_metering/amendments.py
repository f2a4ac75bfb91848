"""Puts right the date or the readings of a meter's setting, exchange or removal."""

from datetime import UTC, date, datetime
from decimal import Decimal
from typing import NamedTuple

from citygate_metering import lines, meters, store
from citygate_metering.domain.cycles import midnight
from citygate_metering.domain.meters import FOUND, Installation
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import Conflict, NotFound, Refusal
from citygate_schemas.messages.base import new_id


class Change(NamedTuple):
    """The stay that ended on a day, and the one that began. An exchange has both."""

    day: date
    old: Installation | None
    new: Installation | None

    @property
    def stays(self) -> list[Installation]:
        return [stay for stay in (self.old, self.new) if stay]


def find_change(tx: Tx, meter: str, day: date | None) -> Change:
    """With no day, the meter's only change."""
    meters.installation_of(tx, meter)
    stays = meters.stays_of(tx, [meter])
    days = sorted({on for stay in stays for on in (stay.set_on, stay.removed_on) if on and on != FOUND})
    if not days:
        raise NotFound(f"meter {meter} has no setting, exchange or removal on record")
    if day is None and len(days) == 1:
        day = days[0]
    if day not in days:
        listed = " or ".join(map(str, days))
        raise Refusal(f"say which change of meter {meter} is meant, with --recorded-on {listed}")
    # Of a meter that left one premises and came to another that day, it is the removal.
    own = next(stay for stay in stays if day in (stay.set_on, stay.removed_on))
    line = [place for place in lines.installations_at(tx, [own.premises])[own.premises] if place.line == own.line]

    def one_of(places: list[Installation]) -> Installation | None:
        if len(places) > 1 and all(place.meter != meter for place in places):
            named = " and ".join(place.meter for place in places)
            raise Conflict(f"meters {named} were both changed on {day}; amend the change of one of those")
        return next((place for place in places if place.meter == meter), places[0] if places else None)

    return Change(day, one_of([p for p in line if p.removed_on == day]), one_of([p for p in line if p.set_on == day]))


def amend(
    tx: Tx, change: Change, on: date, old_reading: Decimal | None, new_reading: Decimal | None, reason: str
) -> Change:
    """A reading that is left out stays as it stands, and moves with the date."""
    day, old, new = change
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
    amended = Change(on, old, new)
    _check_fit(tx, change, amended)
    for stay in change.stays:
        tx.delete(store.installations, premises=stay.premises, meter=stay.meter, set_on=stay.set_on)
    tx.insert(store.installations, [stay._asdict() for stay in amended.stays])
    if old:
        _record(tx, old.meter, "removal", day, on, old.removal_reading, reason)
        meters.await_last_reads(tx, old)
    if new:
        _record(tx, new.meter, "setting", day, on, new.set_reading, reason)
    meters.review_from(tx, amended.stays[0], min(day, on), reason)
    return amended


def _edited(tx: Tx, stay: Installation, day: date, reading: Decimal | None) -> Decimal | None:
    """The reading of a change, as any edit of that read has left it."""
    at = midnight(day, tx.rules.zone)
    for edit in lines.edits_of(tx, [stay.meter])[stay.meter]:
        if (edit.at, edit.until, edit.seconds, edit.accepts) == (at, at, 0, False):
            reading = edit.value
    return reading


def _check_fit(tx: Tx, change: Change, amended: Change) -> None:
    """The new date must not put a meter in two places, or two meters in one."""
    for before, after in zip(change.stays, amended.stays, strict=True):
        if after.removed_on and after.removed_on <= after.set_on:
            limit = f"set on {after.set_on}" if after is amended.old else f"removed on {after.removed_on}"
            raise Conflict(f"meter {after.meter} was {limit}, so the change cannot move to {amended.day}")
        there = lines.installations_at(tx, [after.premises])[after.premises]
        for other in (*meters.stays_of(tx, [after.meter]), *(place for place in there if place.line == after.line)):
            span = other.set_on, other.removed_on or date.max
            if other not in change.stays and (shared := after.during(*span)) and not before.during(*span):
                raise Conflict(
                    f"meter {other.meter} was at premises {other.premises} on {shared[0]}, "
                    f"so the change cannot move to {amended.day}"
                )


def _record(tx: Tx, meter: str, what: str, day: date, on: date, reading: Decimal | None, reason: str) -> None:
    moved = f" moved from {day} to {on}" if on != day else f" on {on} was amended"
    at, until = (midnight(each, tx.rules.zone) for each in (on, day))
    who = {"made_by": tx.actor, "made_at": datetime.now(UTC), "reason": f"The {what}{moved}: {reason}"}
    edit = {"at": at, "until": until, "seconds": 0, "value": reading, "action": store.AMEND}
    tx.insert(store.read_edits, [{"meter": meter, "edit_id": new_id(), **edit, **who}])
