"""Adapters to the processors that move money for cards and online bank debits."""
