"""Who may come in: logins, API keys, sessions and rate limits. What they may do is for each service to check."""
