"""The generator of the manual's reference pages, which `make reference` runs."""
