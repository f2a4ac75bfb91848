"""Purchases, storage, deferral accounts and filings. Billed revenue comes only from the bills."""
