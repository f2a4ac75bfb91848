"""Keeps what estimates need from `metering`: usage from before a premises was billed here, and normal weather."""

from citygate_budget.store import history
from citygate_runtime.transaction import Tx
from citygate_schemas.messages.metering import HistoryImported, NormalsPublished


def keep_imported_history(tx: Tx, imports: list[HistoryImported]) -> None:
    """Keep the periods that an estimate can use, in place of the imported ones that they overlap."""
    history.drop_replaced(tx, imports)
    usable = [(each, past) for each in imports for past in each.periods if past.start < past.end and past.quantity >= 0]
    history.save_imported_history(tx, usable)


def keep_normals(tx: Tx, published: list[NormalsPublished]) -> None:
    """Keep the latest normal degree days of each station."""
    history.save_normals(tx, {normals.station: normals.degree_days for normals in published})
