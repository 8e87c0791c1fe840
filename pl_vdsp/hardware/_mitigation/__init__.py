"""Undo readout errors."""
