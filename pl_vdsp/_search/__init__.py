"""The gate-level search: simulated annealing over layouts, and the archive of what it finds."""
