"""The `citygate` command, a module per area. Commands reach the services through the API alone."""
