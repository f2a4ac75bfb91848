"""Follows what becomes of the meters that accounts name."""

from citygate_accounts import store
from citygate_runtime.transaction import Tx
from citygate_schemas.messages.metering import MeterRemoved


def release_meters(tx: Tx, messages: list[MeterRemoved]) -> None:
    for removed in messages:
        tx.delete(store.meter_premises, meter=removed.meter, premises=removed.premises)
