"""The text by which an account is found."""

import unicodedata

from citygate_schemas.messages.accounts import Account


def normalize(text: str) -> str:
    """Remove case and accents, so that a search for "nandu" finds Ñandú."""
    return "".join(c for c in unicodedata.normalize("NFKD", text.casefold()) if not unicodedata.combining(c))


def search_text(a: Account) -> str:
    words = (a.account, a.customer, a.name, a.email, a.premises, a.service_address, a.meter.meter if a.meter else "")
    return normalize(" ".join(words))
