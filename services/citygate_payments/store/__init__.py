"""The tables of `payments`, its named queries, and the functions that save to them."""
