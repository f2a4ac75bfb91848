"""The role and accounts that a login or a key is given."""

from collections.abc import Sequence

from citygate_api.roles import Role
from citygate_schemas.errors import Invalid


def check_grant(role: Role, accounts: Sequence[str]) -> None:
    if role is Role.CUSTOMER and not accounts:
        raise Invalid({"accounts": "a customer needs at least one account"})
    if role is not Role.CUSTOMER and accounts:
        raise Invalid({"accounts": "only a customer is limited to accounts"})
