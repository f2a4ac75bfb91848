"""Pure rules, a file per tariff topic. No I/O."""
