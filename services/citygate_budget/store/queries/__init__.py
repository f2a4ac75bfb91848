"""Named reads, a module for each topic."""
