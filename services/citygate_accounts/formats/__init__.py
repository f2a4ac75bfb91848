"""The files that `accounts` reads."""
