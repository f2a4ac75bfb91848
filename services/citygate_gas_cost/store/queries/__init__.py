"""Named reads, by topic. None changes anything."""
