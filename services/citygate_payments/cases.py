"""The review queue: what was received or attempted, and could not be settled without a person."""

from collections.abc import Iterable

from citygate_payments import store
from citygate_runtime.transaction import Tx
from citygate_schemas.money import Money


def open_case(
    tx: Tx,
    case_id: str,
    source: str,
    cause: str,
    *,
    amount: Money | None = None,
    account: str | None = None,
    payment_id: str | None = None,
) -> None:
    """A case is opened once, however often its cause is seen."""
    about = {"amount": amount, "account": account, "payment_id": payment_id}
    tx.insert_new(
        store.cases, [{"case_id": case_id, "day": tx.today, "source": source, "cause": cause[:1000], **about}]
    )


def close_cases(tx: Tx, case_ids: Iterable[str], resolution: str) -> None:
    tx.update(store.cases, [{"case_id": case, "state": "resolved", "resolution": resolution} for case in case_ids])
