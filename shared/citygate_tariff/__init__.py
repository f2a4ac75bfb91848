"""The pricing engine and the bundled utilities. It needs no broker and no database."""

from citygate_tariff.bill import BillingInput, ContractYear, GasDay, PricedBill, PricedLine
from citygate_tariff.explanation import Explanation, explain
from citygate_tariff.folder import (
    UtilityFolder,
    bundled_utilities,
    check_utility,
    check_versions,
    load_utility,
    parse_utility,
    parse_versions,
    utility_files,
)
from citygate_tariff.pricing.price import price
from citygate_tariff.rate_book import NoRate, RateBook
from citygate_tariff.terms import check_jurisdiction, check_terms
from citygate_tariff.version import Version

__all__ = [
    "BillingInput",
    "ContractYear",
    "Explanation",
    "GasDay",
    "NoRate",
    "PricedBill",
    "PricedLine",
    "RateBook",
    "UtilityFolder",
    "Version",
    "bundled_utilities",
    "check_jurisdiction",
    "check_terms",
    "check_utility",
    "check_versions",
    "explain",
    "load_utility",
    "parse_utility",
    "parse_versions",
    "price",
    "utility_files",
]
