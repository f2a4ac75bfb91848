"""Who is calling. The console vouches for a caller with a signed token, and each service checks it for itself."""

import json
import time
from functools import lru_cache

import jwt
from pydantic import ValidationError

from citygate_api.roles import Role
from citygate_schemas.errors import Forbidden, Unauthenticated
from citygate_schemas.fields import Record

_NOT_VALID = "the credentials are not valid, or have expired"


class Principal(Record):
    """The caller: a login, a key or a service.

    An operator belongs to no utility and may act in all. A customer is limited to `accounts`.
    """

    subject: str
    role: Role
    utility: str | None = None
    accounts: list[str] = []

    def check(self, allowed: frozenset[Role], utility: str | None, account: str | None) -> None:
        if self.role not in allowed:
            raise Forbidden(f"the {self.role} role may not do this")
        if self.role is not Role.OPERATOR and utility is not None and utility != self.utility:
            raise Forbidden("these credentials are for another utility")
        if self.role is Role.CUSTOMER and account not in self.accounts:
            raise Forbidden("this account is not yours")


def sign(principal: Principal, secret: str, seconds: int = 300) -> str:
    return _token(principal.model_dump_json(), secret, int(time.time()) + seconds)


def verify(token: str, secret: str) -> Principal:
    principal, expiry = _claims(token, secret)
    if expiry <= time.time():
        raise Unauthenticated(_NOT_VALID)
    return principal


# A busy caller sends the same token many times a second, so both directions are remembered.
@lru_cache(maxsize=1024)
def _token(principal: str, secret: str, expiry: int) -> str:
    return jwt.encode({**json.loads(principal), "exp": expiry}, secret, "HS256")


@lru_cache(maxsize=1024)
def _claims(token: str, secret: str) -> tuple[Principal, int]:
    try:
        claims = jwt.decode(token, secret, ["HS256"], options={"require": ["exp"]})
        return Principal.model_validate(claims), int(claims["exp"])
    except (jwt.InvalidTokenError, ValidationError, UnicodeError):
        raise Unauthenticated(_NOT_VALID) from None
