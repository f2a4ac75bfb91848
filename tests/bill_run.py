"""A cycle of many accounts, ready to bill: for the crash tests, the benchmarks and the fault runs."""

from tests.harness import midnight

OPENED, READ = "2024-12-01", "2025-01-01"


def account_of(number):
    return f"A{number:07d}"


def dth_of(number):
    return 5 + number % 90


def prepare_cycle(api, count):
    """Utah GS accounts, read on the first of the month, with both reads in."""
    opened, read = midnight(api, OPENED), midnight(api, READ)
    for first in range(0, count, 10_000):
        numbers = range(first, min(first + 10_000, count))
        rows = (f"{account_of(n)},Made-up {n},GS,{OPENED},1,M{n},1\n" for n in numbers)
        api.upload(
            "/account-imports", ("account,name,schedule,start,cycle,meter,bsf_category\n" + "".join(rows)).encode()
        )
        api.settle()
        reads = [
            {"meter": f"M{n}", "reads": [{"at": opened, "value": 0}, {"at": read, "value": dth_of(n)}]} for n in numbers
        ]
        api.post("/reads", reads)
    api.settle()


def expected_cents(number):
    """The winter GS bill of §2.02, September 2024, in whole numbers: rates are in thousandths of a cent."""
    dth = dth_of(number)
    distribution = min(dth, 45) * 325974 + max(dth - 45, 0) * 205590
    return 675 + sum((line + 500) // 1000 for line in (distribution, dth * 74371, dth * 459173))
