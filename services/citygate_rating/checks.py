"""The audit's checks and tallies of `rating`."""

from citygate_rating.store.queries import bills, tariffs
from citygate_schemas.tallies import Tally

TALLIES = {
    Tally.USAGE: bills.usage_billed,
    Tally.CHARGES: bills.charges_by_account,
    Tally.COMPONENTS: bills.charges_by_component,
}
CHECKS = {"the rates of the last load are in force": tariffs.why_load_was_refused}
