"""Holds an account's terms against what its schedule asks for."""

from citygate_schemas.errors import Refusal
from citygate_schemas.messages.accounts import Terms
from citygate_tariff.rate_book import RateBook


def check_terms(book: RateBook, terms: Terms) -> None:
    if terms.schedule not in book.schedules:
        raise Refusal(f"there is no schedule {terms.schedule!r}; the schedules are {', '.join(book.schedules)}")
