"""The HTTP API of `gas_cost`."""
