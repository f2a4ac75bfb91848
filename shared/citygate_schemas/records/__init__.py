"""Values that a service's rules work on and its routes also take or answer, a module for each topic."""
