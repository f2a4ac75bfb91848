"""A filing's status on a given day, and the notice that it needs."""

from collections.abc import Sequence
from datetime import date, timedelta

from citygate_schemas.errors import Conflict
from citygate_schemas.records.filings import FilingSummary


def as_of(today: date, filings: Sequence[FilingSummary]) -> list[FilingSummary]:
    """One mechanism's filings, oldest first, each with its status on a day. No job has to move them along."""
    begun = [f for f in filings if f.status == "filed" and f.effective and f.effective <= today]
    begun.sort(key=lambda f: (f.effective, f.filed_on))
    changes: dict[str, dict[str, object]] = {}
    for place, filing in enumerate(begun):
        changes[filing.filing] = {"status": "in_force"}
        left = list(filing.factors)
        for later in begun[place + 1 :]:
            left = [factor for factor in left if factor.code not in {newer.code for newer in later.factors}]
            if not left:
                changes[filing.filing] = {"status": "superseded", "superseded_by": later.filing}
                break
        if left and all(factor.until and factor.until <= today for factor in left):
            changes[filing.filing] = {"status": "expired"}
    return [filing.model_copy(update=changes.get(filing.filing)) for filing in filings]


def check_notice(effective: date, today: date, notice_days: int) -> None:
    earliest = today + timedelta(days=notice_days)
    if effective < earliest:
        needs = f"needs {notice_days} days' notice" if notice_days else "cannot reach back"
        raise Conflict(
            f"a filing {needs}: filed on {today}, it can take effect on {earliest}, not on {effective}",
            code="notice_too_short",
        )
