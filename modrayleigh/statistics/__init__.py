"""Expected moments, the quadratic form and its probabilities, on plain arrays."""
