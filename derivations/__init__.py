"""Scripts that derive or replicate the results of each paper, and assert them."""
