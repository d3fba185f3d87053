"""Ho and Tsui (2004): long memory with varying correlations."""
