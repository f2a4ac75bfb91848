"""What the tests of pricing and rating share."""

from datetime import date
from decimal import Decimal
from functools import cache

import yaml

from citygate_schemas.messages.accounts import Terms
from citygate_schemas.units import Unit
from citygate_tariff import BillingInput, load_utility, parse_utility, price, utility_files

JANUARY = ("2025-01-01", "2025-01-31")


@cache
def book_of(utility="enbridge-utah"):
    return load_utility(utility).rate_book


def terms_of(schedule, start="2000-01-01", **values):
    return Terms(start=start, schedule=schedule, values={name: str(value) for name, value in values.items()})


def period_of(terms, usage, dates=JANUARY, unit=Unit.DTH, **facts):
    start, end = (date.fromisoformat(str(day)) for day in dates)
    return BillingInput(start, end, Decimal(usage), unit, terms if isinstance(terms, list) else [terms], **facts)


def utah(terms, usage, dates=JANUARY, **facts):
    return price(book_of(), period_of(terms, usage, dates, **facts))


def amounts(bill):
    """By label, for a priced bill or one from the API."""
    if isinstance(bill, dict):
        return {line["label"]: Decimal(line["amount"]) for line in bill["lines"]}
    return {line.label: line.amount for line in bill.lines}


def flat_rate(effective="2020-01-01", rate="1.00", fee="10.00", schedule="R", **changes):
    """The YAML of a made-up schedule: a monthly fee and one rate a therm."""
    version = {
        "schedule": schedule,
        "name": "Made-up",
        "effective": effective,
        "unit": "therm",
        "month": {"min_days": 25, "max_days": 35, "days": 30, "source": "§1"},
        "charges": [
            {"kind": "fixed", "code": "fee", "label": "Fee", "source": "§2", "amount": fee},
            {
                "kind": "volumetric",
                "label": "Gas",
                "source": "§3",
                "components": [{"code": "gas", "label": "Gas", "rates": {"all": [rate]}, **changes.pop("gas", {})}],
            },
            *changes.pop("more", []),
        ],
    }
    return yaml.dump(version | changes, sort_keys=False, allow_unicode=True)


def made_up_files(*versions, **others):
    """A utility's folder that bills in therms. `others` are its other files, such as taxes=..."""
    files = {name: text for name, text in utility_files("rge").items() if name in ("utility.yaml", "payments.yaml")}
    files |= {f"tariffs/{number}.yaml": text for number, text in enumerate(versions)}
    return files | {f"{name}.yaml": yaml.dump(data) for name, data in others.items()}


def made_up_book(*versions, **others):
    return parse_utility(made_up_files(*versions, **others)).rate_book
