"""What the audit checks in `metering`."""

from collections.abc import Iterator

from citygate_metering.store.queries.periods import overdue_without_exception
from citygate_runtime.transaction import Tx
from citygate_schemas.periods import ONE_DAY

_MAX_FAULTS = 20


def unexplained_delays(tx: Tx) -> Iterator[str]:
    """Periods that are overdue, with no exception to say why."""
    last_chance = tx.today - ONE_DAY * tx.rules.metering.estimation.wait_days
    for account, due_on in overdue_without_exception(tx, last_chance, _MAX_FAULTS).items():
        yield f"account {account} was due to close on {due_on}"
