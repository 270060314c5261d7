"""Keeping the memory of one block's arrays for the next block.

glibc hands freed arrays back to the system, and the next block then faults every page in again.
Dask's workers are set to do so for each array, which makes a block about three times as slow.
"""

import ctypes
import platform

# The option numbers are from glibc's malloc.h. The sizes are the most that its own tuning reaches.
_TRIM_THRESHOLD, _MMAP_THRESHOLD = -1, -3
_LARGEST_REUSED_ARRAY, _MOST_SPARE_BYTES = 32 * 2**20, 64 * 2**20


def reuse_freed_memory() -> None:
    """Set this for the life of the process. It cannot be undone, so spare a caller's own."""
    if platform.libc_ver()[0] == "glibc":
        libc = ctypes.CDLL(None)
        libc.mallopt(_MMAP_THRESHOLD, _LARGEST_REUSED_ARRAY)
        libc.mallopt(_TRIM_THRESHOLD, _MOST_SPARE_BYTES)
