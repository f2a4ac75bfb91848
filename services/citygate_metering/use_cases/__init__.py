"""What changes the state of `metering`, a module for each job."""
