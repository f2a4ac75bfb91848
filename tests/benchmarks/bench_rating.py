"""Itemized GS bills a second on one core, against NREL-PySAM's monthly bills for the same usage."""

import time
from datetime import date
from decimal import Decimal
from random import Random

from citygate_schemas.messages.accounts import Terms
from citygate_schemas.periods import add_months
from citygate_schemas.units import Unit
from citygate_tariff import BillingInput, load_utility, price
from tests import pysam_peer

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


def _citygate(years):
    """The clock covers compiling the plans, and building each input and each line with its components."""
    book = load_utility("enbridge-utah").rate_book
    terms = [Terms(start=_MONTHS[0][0], schedule="GS", values={"bsf_category": "1"})]
    began = time.process_time()
    bills = [
        price(book, BillingInput(start, end, usage, Unit.DTH, terms)).unrounded
        for year in years
        for (start, end), usage in zip(_MONTHS, year, strict=True)
    ]
    return len(bills) / (time.process_time() - began), bills


def pysam_bills_per_second(customers=100):
    return max(_pysam(_years(customers))[0] for _ in range(3))


def run(backing=None, scale=1.0):
    """The two take turns, and each is given its best round."""
    years = _years(max(int(2000 * scale), 100))
    theirs = ours = 0.0
    for _ in range(_ROUNDS):
        their_speed, expected = _pysam(years[: len(years) // 10])
        our_speed, totals = _citygate(years)
        if any(abs(float(total) - bill) >= 0.005 for total, bill in zip(totals, expected, strict=False)):
            raise AssertionError("a bill differs from PySAM's")
        theirs, ours = max(theirs, their_speed), max(ours, our_speed)
    return {"rating_bills_per_s": ours, "pysam_bills_per_s": theirs, "rating_vs_pysam": ours / theirs}
