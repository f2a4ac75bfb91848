"""The tables of `metering`, its named queries, and the functions that save its records."""
