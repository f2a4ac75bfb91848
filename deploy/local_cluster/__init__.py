"""Starts the cluster on one machine, for `make up`, the tests, the benchmarks and the fault runs."""
