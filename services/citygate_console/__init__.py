"""The front door: the API gateway, logins and pages. It holds no billing state."""
