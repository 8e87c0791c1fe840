"""Saved results: versioned, checksummed, written atomically, and free of pickle."""

from pl_vdsp._storage.atomic import atomic_write, check_writable, write_text
from pl_vdsp._storage.loading import load
from pl_vdsp._storage.preparation import save_preparation

__all__ = ["atomic_write", "check_writable", "load", "save_preparation", "write_text"]
