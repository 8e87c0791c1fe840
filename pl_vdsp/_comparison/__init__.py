"""Run several strategies on one target, and set their results side by side."""
