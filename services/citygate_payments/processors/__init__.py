"""Those who move money for cards and online bank debits."""
