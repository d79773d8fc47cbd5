"""The periodogram classes: they check arguments, attach units, and delegate."""
