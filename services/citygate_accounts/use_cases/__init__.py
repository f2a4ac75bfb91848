"""What changes the state of `accounts`, a module for each job."""
