"""The roles that a login or an API key can have, and the sets of them that routes are open to."""

from enum import StrEnum


class Role(StrEnum):
    OPERATOR = "operator"
    ADMINISTRATOR = "administrator"
    CLERK = "clerk"
    ANALYST = "analyst"
    READ_ONLY = "read_only"
    INGEST = "ingest"
    CUSTOMER = "customer"


OPERATORS = frozenset({Role.OPERATOR})
ADMINISTRATORS = OPERATORS | {Role.ADMINISTRATOR}
CLERKS = ADMINISTRATORS | {Role.CLERK}
ANALYSTS = ADMINISTRATORS | {Role.ANALYST}
STAFF = CLERKS | ANALYSTS | {Role.READ_ONLY}
HEAD_ENDS = CLERKS | {Role.INGEST}
CUSTOMER = frozenset({Role.CUSTOMER})
