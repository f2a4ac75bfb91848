"""Validates premises' reads again, and corrects the billed periods and the history that have changed."""

from collections.abc import Collection, Mapping
from dataclasses import replace

from citygate_metering.domain.cycles import midnight
from citygate_metering.domain.periods.closing import LineOutcome
from citygate_metering.domain.periods.history import past_usage
from citygate_metering.domain.periods.service_line import Cause, Run
from citygate_metering.store.queries.meters import installations_at, stays_of
from citygate_metering.store.queries.service_lines import accounts_by_premises, lines_at, with_surroundings
from citygate_metering.store.queries.weather import weather_rules
from citygate_metering.use_cases.close_periods import issue_periods, new_run, publish_history, settle_lines
from citygate_runtime.transaction import Tx
from citygate_schemas.periods import ONE_DAY


def review_premises(tx: Tx, premises: Mapping[str, int], *, cause: Cause, reason: str) -> None:
    run = new_run(tx, tx.today, cause, reason)
    issue_periods(tx, plan_review(tx, _with_earlier_premises(tx, premises), run), run)


def plan_review(tx: Tx, premises: Mapping[str, int], run: Run) -> list[LineOutcome]:
    """Work out corrections from each premises' earliest affected instant. Nothing is stored."""
    found = lines_at(tx, accounts_by_premises(tx, premises))
    for line in found:
        line.reopen(premises[line.premises], run)
    if any(line.reopened for line in found):
        run = replace(run, weather_rules=weather_rules(tx))
    return settle_lines(tx, found, run)


def republish_history(tx: Tx, premises: Collection[str]) -> None:
    """Publish these premises' history again, with the degree days that are now stored."""
    found = [line for line in lines_at(tx, accounts_by_premises(tx, premises)) if line.history]
    run = with_surroundings(tx, found, new_run(tx, tx.today, "edit"))
    for line in found:
        publish_history(tx, line, past_usage(line, run))


def _with_earlier_premises(tx: Tx, premises: Mapping[str, int]) -> dict[str, int]:
    """Add the premises that a meter came from, where the review reaches back to before it was set here."""
    zone, widened = tx.rules.zone, dict(premises)
    before_setting = {
        place.meter: premises[place.premises]
        for places in installations_at(tx, premises).values()
        for place in places
        if premises[place.premises] < midnight(place.set_on, zone)
    }
    for stay in stays_of(tx, before_setting):
        since = before_setting[stay.meter]
        if stay.removed_on and since < midnight(stay.removed_on + ONE_DAY, zone):
            widened[stay.premises] = min(since, widened.get(stay.premises, since))
    return widened
