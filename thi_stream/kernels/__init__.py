"""The algorithms: integer arrays in, integer arrays out, outward only."""
