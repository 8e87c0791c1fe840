"""The gate-level search: one walk through layouts, for one state or a sample of a data set."""
