"""Usage in, charges out; and the rate book that prices them."""

from citygate_rating.messages import RebillOrdered
from citygate_rating.use_cases import billing, history, tariffs
from citygate_runtime.transaction import Tx
from citygate_schemas.messages.accounts import UtilityLoaded
from citygate_schemas.messages.gas_cost import FactorsFiled
from citygate_schemas.messages.metering import HistoryImported, UsageClosed
from citygate_tariff import RateBook


def adopt_tariffs(tx: Tx, messages: list[UtilityLoaded]) -> None:
    (loaded,) = messages
    tariffs.adopt_folder(tx, RateBook.model_validate(loaded.rate_book))


def adopt_factors(tx: Tx, messages: list[FactorsFiled]) -> None:
    (filed,) = messages
    tariffs.adopt_factors(tx, filed)


def rate_usage(tx: Tx, messages: list[UsageClosed]) -> None:
    billing.bill_usage(tx, messages)


def rebill_accounts(tx: Tx, messages: list[RebillOrdered]) -> None:
    billing.rebill_accounts(tx, messages)


def keep_history(tx: Tx, messages: list[HistoryImported]) -> None:
    history.keep_history(tx, messages)
