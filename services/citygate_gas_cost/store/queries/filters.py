"""The bounds that queries over months share."""

# The ends of a range of months that is left open. Months sort as text.
EARLIEST, LATEST = "0000", "9999"
