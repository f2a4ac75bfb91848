"""Holds an account's terms against what its schedule asks for."""

from collections.abc import Iterable, Mapping
from datetime import date
from decimal import Decimal, InvalidOperation
from difflib import get_close_matches

from citygate_schemas.errors import Refusal
from citygate_schemas.messages.accounts import Terms
from citygate_tariff.rate_book import NoRate, RateBook
from citygate_tariff.version import Term, Version

ALL_TAXES = "all"
_MAX_NUMBER = 10**9
_LEANEST_GAS, _RICHEST_GAS = 500, 3000
_ACCEPTED_LIMIT = 4096


def common_terms() -> dict[str, Term]:
    """The terms that any schedule takes."""
    return {
        "heat_content": Term(label="Btu per cubic foot", kind="number", optional=True),
        "rates_on": Term(label="Price at the rates of this date", kind="date", optional=True),
        "tax_exempt": Term(label="`all`, or the codes of taxes, with commas between", optional=True),
    }


def terms_in(book: RateBook) -> dict[str, Term]:
    """Every term that an account may have under any of the book's versions, by name."""
    return common_terms() | {name: term for version in book.versions for name, term in version.all_terms.items()}


def check_terms(book: RateBook, terms: Terms, *, strict: bool = False) -> None:
    """Refuse an unknown schedule, and a missing, invalid or misspelt term.

    Other services keep terms of their own on an account, so a name unlike any of the tariff's passes unless `strict`.
    """
    try:
        version = book.nearest_version(terms.schedule, terms.start)
    except NoRate as unknown:
        raise Refusal(unknown.cause) from None
    key = (version.title, strict, *terms.values.items())
    if key in book.accepted_terms:
        return
    check_term_names(book, terms.values, strict=strict)
    exemptions(book, agreed_terms(version, terms.values))
    if len(book.accepted_terms) < _ACCEPTED_LIMIT:
        book.accepted_terms.add(key)


def check_term_names(book: RateBook, names: Iterable[str], *, strict: bool) -> None:
    known = sorted(terms_in(book))
    for name in sorted(set(names) - set(known)):
        if alike := get_close_matches(name.lower(), known, 1, 0.8):
            raise Refusal(f"there is no term {name!r}; did you mean {alike[0]}?")
        if strict:
            raise Refusal(f"there is no term {name!r}; the terms are {', '.join(known)}")


def check_jurisdiction(book: RateBook, jurisdiction: str) -> None:
    try:
        book.taxes_in(jurisdiction)
    except NoRate as unknown:
        raise Refusal(unknown.cause) from None


def agreed_terms(version: Version, values: Mapping[str, str]) -> dict[str, str]:
    """The terms with defaults filled in, and choices spelt as the tariff spells them."""
    agreed = dict(values)
    for name, term in (common_terms() | version.all_terms).items():
        given = values.get(name, "").strip() or term.default
        if given is not None:
            agreed[name] = read_term(name, term, given)
        elif term.optional:
            agreed.pop(name, None)
        else:
            raise Refusal(f"{version.schedule} needs the term {name} ({term.label}), {_wanted(term)}")
    if "heat_content" in agreed and not _LEANEST_GAS <= Decimal(agreed["heat_content"]) <= _RICHEST_GAS:
        raise Refusal(
            f"the term heat_content is in Btu per cubic foot, from {_LEANEST_GAS} to {_RICHEST_GAS}, "
            f"not {agreed['heat_content']}; a therm factor of 1.037 is a heat content of 1037"
        )
    return agreed


def read_term(name: str, term: Term, text: str) -> str:
    try:
        if term.kind == "date":
            return date.fromisoformat(text).isoformat()
        if term.kind == "number":
            number = Decimal(text)
            if 0 <= number < _MAX_NUMBER and number == round(number, 10):
                return text
        elif not term.choices:
            return text
        else:
            choices = {choice.casefold(): choice for choice in term.choices}
            return choices.get(text.casefold()) or choices[text.removesuffix(".0")]  # a spreadsheet's whole number
    except (ValueError, InvalidOperation, KeyError):
        pass
    raise Refusal(f"the term {name} must be {_wanted(term)}, not {text!r}")


def exemptions(book: RateBook, terms: Mapping[str, str]) -> set[str]:
    """The codes of the taxes that the account does not pay."""
    named = {code.strip().lower() for code in terms.get("tax_exempt", "").split(",")} - {""}
    if not named:
        return named
    codes = {tax.code for place in book.jurisdictions.values() for tax in place.taxes}
    if unknown := sorted(named - codes - {ALL_TAXES}):
        raise Refusal(f"the term tax_exempt takes {', '.join([ALL_TAXES, *sorted(codes)])}; not {unknown[0]!r}")
    return codes if ALL_TAXES in named else named


def _wanted(term: Term) -> str:
    if term.kind == "choice":
        return f"one of {', '.join(term.choices)}" if term.choices else "as text"
    return "a date, as YYYY-MM-DD" if term.kind == "date" else "a number, zero or more"
