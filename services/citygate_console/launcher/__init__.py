"""Wires services into a process. It is the only part of the console that imports them."""
