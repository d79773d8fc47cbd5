"""Times, intervals and samples: checked once, then held as float64 seconds."""
