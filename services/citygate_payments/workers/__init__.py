"""Work that leaves the store. No call is made inside a transaction, and every step is safe to repeat."""
