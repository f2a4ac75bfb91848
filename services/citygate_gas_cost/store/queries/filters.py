"""The optional filters that queries share."""

# The ends of a range of months that is left open. Months sort as text.
EARLIEST, LATEST = "0000", "9999"


def matching(**filters: str | bool | None) -> dict[str, str | bool]:
    """The filters that were given."""
    return {name: value for name, value in filters.items() if value is not None}
