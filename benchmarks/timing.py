"""Timing whole processes."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

FERTILITY = Path(sys.executable).with_name("fertility")


@dataclass(frozen=True)
class Case:
    command: tuple[object, ...]
    #: Runs before each timing, untimed.
    prepare: Callable[[], object] = lambda: None
    status: int = 0


@dataclass(frozen=True)
class Timing:
    seconds: float
    processor_seconds: float
    #: Peak resident memory of the largest process, in MB.
    megabytes: float


def once(case: Case) -> Timing:
    case.prepare()
    with tempfile.TemporaryFile("w+") as log:
        began = time.perf_counter()
        process = subprocess.Popen([str(part) for part in case.command], stdout=subprocess.DEVNULL, stderr=log)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - began
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode != case.status:
            log.seek(0)
            raise SystemExit(f"{case.command} ended with status {process.returncode}:\n{log.read()}")
    return Timing(seconds, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)


def measure(cases: Mapping[str, Case], runs: int) -> None:
    """Print the median time and the highest memory of each case. They take turns, so that drift hits all alike."""
    rounds = [{name: once(case) for name, case in cases.items()} for _ in range(runs)]
    for name in cases:
        seconds = sorted(timings[name].seconds for timings in rounds)
        peak = max(timings[name].megabytes for timings in rounds)
        spread = f"{seconds[0]:.2f}–{seconds[-1]:.2f}"
        busy = statistics.median(timings[name].processor_seconds for timings in rounds)
        print(f"| {name} | {statistics.median(seconds):.2f} s | {spread} | {busy:.1f} s | {peak:,.0f} MB |", flush=True)
