"""The double-entry ledger, statements, auto-pay, pre-pay and collections."""
