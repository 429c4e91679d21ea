"""Saved state: what it holds, and how it lies on disk."""
