"""The HTTP API of `rating`, a module for each topic."""
