"""What every service runs on: settings, stores, the outbox, delivery, transports, HTTP, auth, logs and metrics."""
