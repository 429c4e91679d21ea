"""The parts of an engine: order the edges, close boundaries, ask a kernel, and report what changed."""
