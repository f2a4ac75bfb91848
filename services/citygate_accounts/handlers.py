"""Follows what becomes of the meters that accounts name."""

from citygate_accounts.use_cases import service_orders
from citygate_runtime.transaction import Tx
from citygate_schemas.messages.metering import MeterRemoved


def release_meters(tx: Tx, messages: list[MeterRemoved]) -> None:
    for removed in messages:
        service_orders.release_meter(tx, meter=removed.meter, premises=removed.premises)
