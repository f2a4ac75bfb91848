"""Reports that draw on several services, for both the pages and the command line."""
