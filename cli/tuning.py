"""Settings of the whole process, which a command may make and a library may not. They change no result.

Together they take 7% off the refresh of HFD and HMD (9.3 s against 10.0 s), for 90 MB more memory.
"""

import gc
import os
import sys

_UNLESS_SET = {
    # The models' matrices are small, and idle BLAS threads would spin beside polars and DuckDB.
    "OPENBLAS_NUM_THREADS": "1",
    # pandera would start the streaming engine five times a table, for frames that are in memory.
    "POLARS_ENGINE_AFFINITY": "in-memory",
}
#: glibc's M_TRIM_THRESHOLD and M_MMAP_THRESHOLD, so that the next table need not fetch freed memory again.
_MALLOC_OPTIONS = {-1: 128 << 20, -3: 32 << 20}


def tune() -> None:
    for name, value in _UNLESS_SET.items():
        os.environ.setdefault(name, value)
    # The libraries' imports leave a million objects that never die, and each collection would visit them all.
    gc.set_threshold(1_000_000, 50, 1000)
    # Where hypothesis is installed, pandera would load it to make up test data, which no command does.
    sys.modules.setdefault("hypothesis", None)  # pyright: ignore[reportArgumentType]
    if sys.platform == "linux":
        import ctypes

        if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):
            for option, value in _MALLOC_OPTIONS.items():
                mallopt(option, value)
