"""Messages between services, a module per publisher. Each topic carries one kind, which changes only by addition."""
