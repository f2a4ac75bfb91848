"""The pages: HTML drawn on the server, from answers of the REST API."""
