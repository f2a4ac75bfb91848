"""The tables of `rating`, its named queries, and saving."""
