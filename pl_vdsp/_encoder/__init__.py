"""A trained map from a sample to its angles: a small network, and then a few smooth steps."""
