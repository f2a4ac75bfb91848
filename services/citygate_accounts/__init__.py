"""Utilities and their rules, customers, premises, service agreements, and the business date."""
