"""The role and accounts that a login or a key is given."""

from collections.abc import Sequence
from typing import Annotated

from pydantic import Field

from citygate_runtime.auth import Role
from citygate_schemas.errors import Refusal
from citygate_schemas.fields import Id

Accounts = Annotated[list[Id], Field(max_length=100, description="A customer's own accounts")]


def check_grant(role: Role, accounts: Sequence[str]) -> None:
    if role is Role.CUSTOMER and not accounts:
        raise Refusal("the request is not valid", ["accounts: a customer needs at least one account"])
    if role is not Role.CUSTOMER and accounts:
        raise Refusal("the request is not valid", ["accounts: only a customer is limited to accounts"])
