"""What changes the state of `gas_cost`, a module for each job."""
