"""The kernel that repairs the layers when a window takes a short step."""
