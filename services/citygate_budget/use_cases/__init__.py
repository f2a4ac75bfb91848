"""What changes the state of `budget`, a module for each job."""
