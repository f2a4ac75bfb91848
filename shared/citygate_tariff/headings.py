"""What a column's heading says about the volumes under it."""

import re

from citygate_schemas.units import Unit, find_unit


def unit_in(heading: str) -> Unit | None:
    """The unit that a heading such as `Usage (therms)` names."""
    return next(filter(None, map(find_unit, re.split(r"[\s()\[\]_/]+", heading))), None)
