"""From a service line's reads to its billing periods: new ones, and corrections to those already billed."""
