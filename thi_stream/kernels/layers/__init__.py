"""The kernel for a whole log or window: one linear pass for each order."""
