"""Times and lengths of time, as exact numbers."""
