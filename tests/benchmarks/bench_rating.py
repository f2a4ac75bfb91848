"""GS bills a second on one core, against NREL-PySAM's monthly bills for the same usage.

`rating_bills_per_s` makes every printed line. `rating_component_bills_per_s` also shares each line's cents among its
rate components, as the rating service does.
"""

import time
from datetime import date
from decimal import Decimal
from random import Random

from citygate_schemas.messages.accounts import Terms
from citygate_schemas.periods import add_months
from citygate_schemas.units import Unit
from citygate_tariff import BillingInput, load_utility, price
from tests.support import pysam_peer

_ROUNDS = 5
_MONTHS = [(date(pysam_peer.YEAR, month, 1), add_months(date(pysam_peer.YEAR, month, 1), 1)) for month in range(1, 13)]


def _years(count):
    draw = Random(3)
    return [[Decimal(draw.randrange(1, 12_000)) / 100 for _ in _MONTHS] for _ in range(count)]


def _pysam(years):
    """Bills a CPU second, and the bills. The hourly loads are built before the clock starts."""
    model = pysam_peer.model_of(pysam_peer.GS, 6.75)
    loads = [pysam_peer.hourly_load(year) for year in years]
    began = time.process_time()
    bills = [bill for load in loads for bill in pysam_peer.monthly_bills(model, load)]
    return len(bills) / (time.process_time() - began), bills


def _with_components(book, period):
    bill = price(book, period)
    for line in bill.lines:
        if not line.components:
            raise AssertionError(f"{line.label} has no components")
    return bill


def _citygate(years, pricer):
    """The clock covers compiling the plans, and building each input."""
    book = load_utility("enbridge-utah").rate_book
    terms = [Terms(start=_MONTHS[0][0], schedule="GS", values={"bsf_category": "1"})]
    began = time.process_time()
    bills = [
        pricer(book, BillingInput(start, end, usage, Unit.DTH, terms)).unrounded
        for year in years
        for (start, end), usage in zip(_MONTHS, year, strict=True)
    ]
    return len(bills) / (time.process_time() - began), bills


def pysam_bills_per_second(customers=100):
    return max(_pysam(_years(customers))[0] for _ in range(3))


def run(backing=None, scale=1.0):
    """The two take turns, and each is given its best round."""
    years = _years(max(int(2000 * scale), 100))
    best = {"pysam": 0.0, price: 0.0, _with_components: 0.0}
    for _ in range(_ROUNDS):
        speed, expected = _pysam(years[: len(years) // 10])
        best["pysam"] = max(best["pysam"], speed)
        for pricer in (price, _with_components):
            speed, exact = _citygate(years, pricer)
            best[pricer] = max(best[pricer], speed)
            for peer, unrounded in zip(expected, exact, strict=False):
                if abs(float(unrounded) - peer) >= 0.005:
                    raise AssertionError(f"PySAM gives {peer}, against {unrounded}")
    return {
        "pysam_bills_per_s": best["pysam"],
        "rating_bills_per_s": best[price],
        "rating_vs_pysam": best[price] / best["pysam"],
        "rating_component_bills_per_s": best[_with_components],
        "rating_components_vs_pysam": best[_with_components] / best["pysam"],
    }
