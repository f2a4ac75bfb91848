"""What the services agree on: messages, topics, utility rules, money, units and periods. No I/O."""
