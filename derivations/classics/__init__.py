"""Well-known results, as claims that verify proves."""
