"""Makes, hashes and checks passwords."""

import secrets
import unicodedata
from functools import cache

from argon2 import PasswordHasher
from argon2.exceptions import VerificationError

from citygate_schemas.errors import Invalid

MIN_LENGTH = 12
MAX_LENGTH = 200

_ARGON2ID = PasswordHasher(time_cost=2, memory_cost=19 * 1024, parallelism=1)
_UNMISTAKABLE = "abcdefghjkmnpqrstuvwxyz23456789"


def generate() -> str:
    """A new password: 79 random bits, in a form that can be read out over the telephone."""
    return "-".join("".join(secrets.choice(_UNMISTAKABLE) for _ in range(4)) for _ in range(4))


def hashed(password: str, username: str) -> str:
    if not MIN_LENGTH <= len(password) <= MAX_LENGTH:
        raise Invalid({"password": f"use {MIN_LENGTH} to {MAX_LENGTH} characters"}, "the password is not accepted")
    if password.casefold() == username or len(set(password)) < 5:
        raise Invalid({"password": "this is too easy to guess"}, "the password is not accepted")
    return _ARGON2ID.hash(_composed(password))


def matches(password: str, password_hash: str | None) -> bool:
    """Check a password. With no hash it takes just as long, so the time does not tell whether a username exists."""
    try:
        return _ARGON2ID.verify(password_hash or _decoy(), _composed(password))
    except VerificationError:
        return False


def _composed(password: str) -> bytes:
    """The password in one Unicode form, as keyboards differ in how they send an accented letter."""
    return unicodedata.normalize("NFKC", password).encode(errors="replace")


@cache
def _decoy() -> str:
    return _ARGON2ID.hash(generate())
