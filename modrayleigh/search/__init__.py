"""Grids, scanning in chunks, peaks and candidates, on plain arrays."""
