"""The commands, a module for each topic. A module with a `commands` object is part of `citygate`."""
