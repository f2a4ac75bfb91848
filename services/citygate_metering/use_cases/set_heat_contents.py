"""Stores the heat content of the gas in each zone."""

from citygate_api.metering.weather import HeatContent
from citygate_metering.domain.cycles import midnight
from citygate_metering.store import weather
from citygate_metering.store.queries.meters import premises_of
from citygate_metering.store.queries.periods import premises_billed_by_heat_content
from citygate_metering.store.queries.read_exceptions import meters_awaiting_heat_content
from citygate_metering.use_cases.request_reviews import request_reviews
from citygate_runtime.transaction import Tx


def store_heat_contents(tx: Tx, values: list[HeatContent]) -> list[HeatContent]:
    """Store the values, and request a review of the bills that they may change and the reads that waited for one."""
    values = list({(value.zone, value.start): value for value in values}.values())
    weather.save_heat_contents(tx, values)
    since, zones = min(value.start for value in values), {value.zone for value in values}
    billed = tx.accounts_at(premises_billed_by_heat_content(tx, since))
    reviews = {account.premises: midnight(since, tx.rules.zone) for account in billed if account.zone in zones}
    reviews |= dict.fromkeys(premises_of(tx, meters_awaiting_heat_content(tx)).values(), 0)
    request_reviews(tx, reviews, "edit", "The heat content of the gas was corrected")
    return values
