"""Named reads of the store, by topic. None changes anything."""
