"""What a usage file holds."""

from datetime import date
from decimal import Decimal

from citygate_schemas.fields import Record
from citygate_schemas.units import Unit


class FilePeriod(Record):
    start: date
    end: date
    quantity: Decimal


class UsageFile(Record):
    format: str
    unit: Unit
    periods: list[FilePeriod]
