"""A run: a source, the engine, saved state and sinks, and the loop that joins them."""
