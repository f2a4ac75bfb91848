"""The messages that `gas_cost` takes: rated charges, which become revenue."""

from citygate_gas_cost.use_cases.book_revenue import book_revenue
from citygate_runtime.transaction import Tx
from citygate_schemas.messages.rating import ChargesRated


def count_revenue(tx: Tx, messages: list[ChargesRated]) -> None:
    book_revenue(tx, messages)
