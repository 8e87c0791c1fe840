"""The default strategy."""

from .strategy import Auto

__all__ = ["Auto"]
