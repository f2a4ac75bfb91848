"""Budget plans and deferred balances. Bills of accounts with no plan pass through."""
