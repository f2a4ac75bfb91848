"""Backups of all services at one moment, so that no message is in neither its sender nor its reader."""
