"""Wires services into a process. Nothing else imports a service."""
