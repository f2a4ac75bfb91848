"""The HTTP API of `budget`."""
