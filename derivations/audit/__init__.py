"""Which moments exist at the estimates that the papers print."""
