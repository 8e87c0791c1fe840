"""The built-in strategies. Get one with :func:`pl_vdsp.get_strategy`."""
