"""Tariff versions, rated charges, cancel and rebill. It does not decide what falls due."""
