"""What an accountant enters. Billed volume and revenue are not here: they come only from the bills."""
