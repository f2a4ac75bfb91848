"""The role and accounts that a login or a key is given."""

from collections.abc import Sequence

from citygate_api.roles import Role
from citygate_schemas.errors import Refusal


def check_grant(role: Role, accounts: Sequence[str]) -> None:
    if role is Role.CUSTOMER and not accounts:
        raise Refusal("the request is not valid", ["accounts: a customer needs at least one account"])
    if role is not Role.CUSTOMER and accounts:
        raise Refusal("the request is not valid", ["accounts: only a customer is limited to accounts"])
