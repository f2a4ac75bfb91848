"""Named reads, a module for each topic. None of them changes anything."""
