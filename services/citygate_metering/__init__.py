"""Meters, reads, validation, estimates, meter tests, read cycles and weather. It prices nothing."""
