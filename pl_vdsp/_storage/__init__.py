"""Files that are versioned, checksummed, written atomically, and free of pickle."""

from pl_vdsp._storage.atomic import atomic_write, check_writable, write_text

__all__ = ["atomic_write", "check_writable", "write_text"]
