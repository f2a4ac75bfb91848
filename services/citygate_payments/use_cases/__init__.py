"""What changes the state of `payments`, a module for each job."""
