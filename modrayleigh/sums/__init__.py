"""Sums of ``c exp(2πi k (f τ + ḟ τ²/2))`` over points, by several routes. No astronomy."""
