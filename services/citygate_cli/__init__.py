"""The `citygate` command, the demo, and the launcher that wires services into a process."""
