"""The front door: the `citygate` command, the API gateway, logins and pages. It holds no billing state."""
