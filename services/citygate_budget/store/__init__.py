"""The tables of `budget`, its named queries, and saving."""
