"""Measure a fidelity on the device, by running a circuit and then its inverse."""
