"""What the Python package adds to linkadapt_exchange on the reference link."""
import os
import pathlib
import statistics
import sys
import time

import numpy as np

ROOT = pathlib.Path(__file__).resolve().parents[2]
BUILD = pathlib.Path(os.environ.get("LINKADAPT_BUILD", ROOT / "build"))
CALLS = 5000
GOAL_US = 30


class Stopwatch:
    """Stands in for the library, and times its part of the very same call."""

    def __init__(self, library):
        self.library = library
        self.inside_ns = 0

    def __getattr__(self, name):
        return getattr(self.library, name)

    def linkadapt_exchange(self, *arguments):
        began = time.perf_counter_ns()
        status = self.library.linkadapt_exchange(*arguments)
        self.inside_ns = time.perf_counter_ns() - began
        return status


def foreign_call_us(library):
    """What ctypes takes for those arguments: the library refuses a link that is not open."""
    handle, frame, times = library.linkadapt_create(), bytes(4096), []
    out = np.zeros(1, np.intp)
    address = out.ctypes.data
    for _ in range(CALLS):
        began = time.perf_counter_ns()
        library.linkadapt_exchange(handle, frame, 0, 0.0, address)
        times.append(time.perf_counter_ns() - began)
    library.linkadapt_close(handle)
    return statistics.median(times) / 1000


def main():
    os.environ["LINKADAPT_LIBRARY"] = str(BUILD / "liblinkadapt.so.1")
    sys.path.insert(0, str(ROOT / "client/python"))
    import linkadapt
    watch = linkadapt.link.library = Stopwatch(linkadapt.link.library)
    taps = np.random.default_rng(1).normal(0, 12**-0.5, (CALLS, 6, 2, 4, 2)) @ [1, 1j]
    inside, outside = [], []
    with linkadapt.Link("local", statistics="known") as link:
        for frame in np.fft.fft(taps, 64, axis=1).astype(np.complex64, order="C"):
            began = time.perf_counter_ns()
            link.send(frame)
            outside.append(time.perf_counter_ns() - began - watch.inside_ns)
            inside.append(watch.inside_ns)
    added = statistics.median(outside) / 1000 + foreign_call_us(watch.library)
    print("\nPython: Link.send on the reference link, in process")
    print(f"  {'in the library':<58} {statistics.median(inside) / 1000:10.2f} us")
    print(f"  {'added by Python and ctypes':<58} {added:10.2f} us   goal: at most {GOAL_US}, "
          f"{'met' if added <= GOAL_US else 'MISSED'}")


if __name__ == "__main__":
    main()
