"""Saves the exception queue. Validation raises exceptions, and clears those that later reads explain."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import UTC, datetime
from hashlib import sha256
from typing import Any, NamedTuple

from citygate_metering.domain.reads import ReadFinding
from citygate_metering.store import tables
from citygate_runtime.sql import Row
from citygate_runtime.transaction import Tx
from citygate_schemas.records.metering import ExceptionKind

_table = tables.exceptions


class MeterFindings(NamedTuple):
    """All that is wrong with a meter in (after, until]. Its periods are closed as far as `billed_to`."""

    findings: Sequence[ReadFinding]
    after: int = 0
    until: int = 0
    billed_to: int = 0
    account: str = ""


def keep_in_step(tx: Tx, meters: Mapping[str, MeterFindings]) -> None:
    """Raise what was found and clear what no longer is. An exception that a person has resolved stays resolved."""
    found = {
        _identity(meter, finding): (meter, validated.account, finding)
        for meter, validated in meters.items()
        for finding in validated.findings
    }
    cleared = []
    for row in tx.fetch(_table.c.meter, meters, only=["exception_id", "meter", "kind", "at", "state"]):
        if row.state not in ("open", "cleared"):
            found.pop(row.exception_id, None)
        elif row.state == "open" and row.exception_id not in found and _was_looked_for(row, meters[row.meter]):
            cleared.append({"exception_id": row.exception_id, "state": "cleared"})
    tx.update(_table, cleared)
    rows = [_row(identity, *entry) for identity, entry in found.items()]
    new = set(tx.insert_new(_table, [{**row, "raised_on": tx.today} for row in rows]))
    tx.update(_table, [row for position, row in enumerate(rows) if position not in new])


def clear(tx: Tx, meters: Iterable[str]) -> None:
    """Clear all that is open for these meters."""
    rows = tx.fetch(_table.c.meter, meters, only=["exception_id", "state"])
    tx.update(_table, [{"exception_id": row.exception_id, "state": "cleared"} for row in rows if row.state == "open"])


def resolve(tx: Tx, exception_id: str, state: str, reason: str) -> None:
    who = {"resolved_by": tx.actor, "resolved_at": datetime.now(UTC), "reason": reason}
    tx.update(_table, [{"exception_id": exception_id, "state": state, **who}])


def _was_looked_for(row: Row, validated: MeterFindings) -> bool:
    if row.kind == ExceptionKind.CANNOT_BILL:
        return bool(row.at < validated.billed_to)
    return bool(validated.after < row.at <= validated.until)


def _identity(meter: str, finding: ReadFinding) -> str:
    return sha256(f"{meter} {finding.kind} {finding.at} {finding.seconds}".encode()).hexdigest()[:12]


def _row(identity: str, meter: str, account: str, finding: ReadFinding) -> dict[str, Any]:
    fields = finding._asdict() | {"until": finding.until or finding.at}
    return {"exception_id": identity, "meter": meter, "account": account, "state": "open", **fields}
