"""Reach a backend, and read what it says of its chip."""
