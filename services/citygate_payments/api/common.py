"""What several groups of routes share."""

from collections.abc import Callable
from datetime import date
from typing import TypeVar

from citygate_api.roles import Role
from citygate_payments.vault import Vault
from citygate_runtime.http.calls import Call
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import Forbidden, Refusal

T = TypeVar("T")


def write_account(call: Call, account: str, change: Callable[[Tx], T]) -> T:
    return call.write(change, [f"{call.utility}/{account}"])


def vault_of(call: Call) -> Vault:
    return Vault(call.node, call.utility)


def is_customer(call: Call) -> bool:
    return call.principal.role is Role.CUSTOMER


def staff_only(call: Call, **fields: object) -> None:
    if is_customer(call) and (given := [name for name, value in fields.items() if value]):
        raise Forbidden(f"only staff may give {', '.join(given)}")


def not_in_the_future(tx: Tx, day: date | None) -> date:
    if day and day > tx.today:
        raise Refusal(f"{day} is after the business date, {tx.today}")
    return day or tx.today


def given(**filters: object) -> dict[str, object]:
    return {name: value for name, value in filters.items() if value is not None}
