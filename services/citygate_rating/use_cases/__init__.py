"""What changes the state of `rating`, a module for each job."""
