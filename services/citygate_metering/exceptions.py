"""The queue of exceptions. Validation raises them, and clears those that later reads explain."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from hashlib import sha256
from typing import Any, NamedTuple

from citygate_metering import store
from citygate_metering.domain.reads import Finding
from citygate_runtime.transaction import Tx
from citygate_schemas.periods import ONE_DAY
from citygate_schemas.records.metering import ExceptionKind

_table = store.exceptions
_MAX_FAULTS = 20


class Validated(NamedTuple):
    """All that is wrong with a meter in (after, until]. Its periods are closed as far as `billed_to`."""

    findings: Sequence[Finding]
    after: int = 0
    until: int = 0
    billed_to: int = 0
    account: str = ""


def no_meter(account: str) -> str:
    """What stands in the meter's place, for an account that has none."""
    return f"(none at {account})"


def clear(tx: Tx, meters: Iterable[str]) -> None:
    """Clear all that is open for these meters."""
    rows = tx.fetch(_table.c.meter, meters, only=["exception_id", "state"])
    tx.update(_table, [{"exception_id": row.exception_id, "state": "cleared"} for row in rows if row.state == "open"])


def raise_all(tx: Tx, findings: Mapping[str, Sequence[Finding]]) -> None:
    keep_in_step(tx, {meter: Validated(found) for meter, found in findings.items()})


def keep_in_step(tx: Tx, meters: Mapping[str, Validated]) -> None:
    """An exception that a person has resolved stays resolved."""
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


def _was_looked_for(row: Any, validated: Validated) -> bool:
    if row.kind == ExceptionKind.CANNOT_BILL:
        return bool(row.at < validated.billed_to)
    return bool(validated.after < row.at <= validated.until)


def _identity(meter: str, finding: Finding) -> str:
    return sha256(f"{meter} {finding.kind} {finding.at} {finding.seconds}".encode()).hexdigest()[:12]


def _row(identity: str, meter: str, account: str, finding: Finding) -> dict[str, Any]:
    fields = finding._asdict() | {"until": finding.until or finding.at}
    return {"exception_id": identity, "meter": meter, "account": account, "state": "open", **fields}


def unexplained_delays(tx: Tx) -> Iterator[str]:
    """For the audit: periods that are overdue, with no exception to say why."""
    schedule = store.schedule
    last_chance = tx.today - ONE_DAY * tx.rules.metering.estimation.wait_days
    explained = tx.select(_table, _table.c.state != "cleared", kind=ExceptionKind.CANNOT_BILL).with_only_columns(
        _table.c.account
    )
    query = tx.select(schedule, schedule.c.next_close < last_chance, schedule.c.account.not_in(explained))
    for row in tx.rows(query.limit(_MAX_FAULTS)):
        yield f"account {row.account} was due to close on {row.next_close}"
