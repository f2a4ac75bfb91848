"""What a regulatory accountant does, for the gas-cost tests. Every supplier and figure is made up."""

from decimal import Decimal as D
from itertools import count

from citygate_api import gas_cost
from citygate_schemas.messages.accounts import DayClosed
from citygate_schemas.messages.rating import BillLine, ChargesRated, RatedBill
from citygate_schemas.periods import ONE_DAY
from tests.support.harness import day

_numbers = count(1)


def jump_to(system, api, today):
    """Make `today` the business date by closing only the day before it: these tests have no use for the others."""
    system.publish(DayClosed(utility=api.utility, day=day(today) - ONE_DAY, account_changes=0))
    api.settle()


def charges(api, bill_id, bill_date, schedule, usage=100, unit="therm", **components):
    total, on = sum(map(D, components.values())), day(bill_date)
    line = BillLine(label="Made up", amount=total, components=components)
    period = {"start": on.replace(day=1), "end": on, "bill_date": on, "usage": usage, "unit": unit}
    bill = RatedBill(bill_id=bill_id, premises="P", schedule=schedule, lines=[line], total=total, **period)
    return ChargesRated(utility=api.utility, account=bill_id, bill_date=on, bill=bill)


def entry(month, kind, amount=None, **fields):
    return {"month": month, "kind": kind, "amount": amount, "invoice": f"N{next(_numbers)}", **fields}


def enter(api, *entries, **others):
    return api.json(gas_cost.record_gas_cost_inputs({"entries": entries, **others}))


def forecast(api, period, *lines, **common):
    api.json(gas_cost.record_gas_cost_inputs({"forecasts": [{"period": period, **common, **line} for line in lines]}))


def sales(item="sales", **volumes):
    return [{"item": item, "customer_class": name, "volume": volume} for name, volume in volumes.items()]


def allocator(name, month, **weights):
    return [{"allocator": name, "month": month, "customer_class": each, "weight": w} for each, w in weights.items()]


def rate(series, first, last, percent):
    return {"series": series, "first_month": first, "last_month": last, "percent": percent}


def close(api, *months):
    """The last month's rows, by sub-account."""
    for month in months:
        closed = api.json(gas_cost.close_gas_cost_month({"month": month}))
    return {row["subaccount"]: row for row in closed["deferrals"]}


def draft(api, kind="annual", effective=None, **fields):
    return api.json(gas_cost.draft_filing({"kind": kind, "effective": effective, **fields}))


def file(api, drafted):
    filed = api.json(gas_cost.file_filing(drafted["filing"]))
    api.settle()
    return filed


def lines_of(filing):
    return {line["number"]: line for line in filing["lines"] if line["number"]}


def factor(filing, code, schedule, **terms):
    (found,) = (
        each
        for each in filing["factors"]
        if each["code"] == code and schedule in (each["schedules"] or [schedule]) and each["terms"] == terms
    )
    return D(found["rate"])


def state_of(api):
    """All that a refusal must leave as it was."""
    lists = [
        gas_cost.list_deferrals,
        gas_cost.list_gas_cost_entries,
        gas_cost.list_supply_contracts,
        gas_cost.list_gas_cost_forecasts,
        gas_cost.list_interest_rates,
        gas_cost.list_allocators,
        gas_cost.list_closed_months,
        gas_cost.list_deferral_postings,
        gas_cost.list_filings,
    ]
    return [api.rows(listing()) for listing in lists]


ENSTAR_FORECAST = [
    {"item": "base_supply", "name": "First", "volume": 20_000_000, "unit_cost": "8.00"},
    {"item": "base_supply", "name": "Second", "volume": 4_000_000, "unit_cost": "8.50"},
    {"item": "base_supply", "name": "Third", "volume": 1_000_000, "unit_cost": "9.00"},
    {"item": "short_term_supply", "volume": 500_000, "unit_cost": "12"},
    {"item": "undetermined_supply", "volume": 500_000, "unit_cost": "13"},
    {"item": "withdrawal", "volume": 4_000_000, "unit_cost": "8.25"},
    {"item": "fss", "amount": 15_000_000},
    {"item": "iss", "amount": 250_000},
    {"item": "transport", "amount": 1_250_000},
    {"item": "other_adjustment", "amount": 100_000},
    {"item": "sales", "volume": 29_600_000},
]
GSRA_FORECAST = [
    {"item": "capacity", "customer_class": "residential", "volume": 150_000, "unit_cost": "10"},
    {"item": "capacity_release", "customer_class": "residential", "amount": 300_000},
    *sales(residential=140_000_000),
    *sales("delivery", residential=10_000_000),
]
