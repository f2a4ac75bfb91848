"""The files that `gas_cost` reads."""
