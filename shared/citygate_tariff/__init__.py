"""The pricing engine and the bundled utilities. It needs no broker and no database."""

from citygate_tariff.bill import BillingInput, PricedBill, PricedLine
from citygate_tariff.folder import UtilityFolder, bundled_utilities, load_utility, parse_utility, utility_files
from citygate_tariff.pricing import price
from citygate_tariff.rate_book import NoRate, RateBook
from citygate_tariff.terms import check_terms

__all__ = [
    "BillingInput",
    "NoRate",
    "PricedBill",
    "PricedLine",
    "RateBook",
    "UtilityFolder",
    "bundled_utilities",
    "check_terms",
    "load_utility",
    "parse_utility",
    "price",
    "utility_files",
]
