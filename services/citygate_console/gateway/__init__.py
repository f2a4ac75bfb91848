"""The front door: it passes each request to the service that owns the route, in this process or over HTTP."""
