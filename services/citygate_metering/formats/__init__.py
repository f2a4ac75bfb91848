"""Readers of usage files."""

from pathlib import Path

from citygate_metering.formats.green_button import read_green_button
from citygate_metering.formats.usage_file import UsageFile
from citygate_metering.formats.usage_table import read_usage_table
from citygate_runtime.tables import TableOptions
from citygate_schemas.units import Unit


def read_usage_file(path: Path, name: str, options: TableOptions, unit: Unit | None) -> UsageFile:
    with path.open("rb") as file:
        is_xml = file.read(100).lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"<")
    return read_green_button(path, name) if is_xml else read_usage_table(path, name, options, unit)
