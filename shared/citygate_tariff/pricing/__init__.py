"""Prices a period. `plan` does the work that does not depend on usage once; `price` does the rest for each bill."""
