"""The tables of `accounts`, its named queries, and saving."""
