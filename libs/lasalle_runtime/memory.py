"""Memory management in a process that runs nothing but a service."""

import ctypes
import gc
import platform
from functools import cache

# By default the collector runs after every 700 new objects, and one batch makes more than that.
# A pass takes about a microsecond for each, and cannot pause.
NEW_OBJECTS = 5_000
SPARE_BYTES = 16 << 20
# From glibc's malloc.h.
M_TRIM_THRESHOLD = -1
M_MMAP_THRESHOLD = -3


def tune_memory() -> None:
    """Makes the cycle collector run less often, and glibc keep freed memory for the next batch."""
    gc.freeze()
    gc.set_threshold(NEW_OBJECTS)
    if glibc := _glibc():
        # Else each batch's buffers go back to the kernel, and are faulted in again for the next.
        for parameter in (M_TRIM_THRESHOLD, M_MMAP_THRESHOLD):
            glibc.mallopt(parameter, SPARE_BYTES)


def release_free_memory() -> None:
    """Has glibc give freed memory back, since Python's small objects cannot use it."""
    if glibc := _glibc():
        glibc.malloc_trim(0)


@cache
def _glibc() -> ctypes.CDLL | None:
    return ctypes.CDLL(None) if platform.libc_ver()[0] == "glibc" else None
