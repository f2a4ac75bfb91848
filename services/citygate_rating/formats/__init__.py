"""The files that `rating` reads."""
