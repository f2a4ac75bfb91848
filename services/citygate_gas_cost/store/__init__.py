"""The tables of `gas_cost`, its named queries, and the saving of each topic."""
