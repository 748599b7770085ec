import argparse
import importlib
import os

from dcbench.bench.execution.process import ONE_THREAD
from dcbench.bench.storage.manifest import cpu_name

PARTS = (
    "solver",
    "sweeps",
    "verdicts",
    "suite",
    "records",
    "joki",
    "constraints",
    "selection",
    "weak_signals",
    "tall",
    "quality",
    "reading",
    "reporting",
)

if __name__ == "__main__":
    from threadpoolctl import threadpool_limits

    parser = argparse.ArgumentParser(prog="python -m benchmarks")
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; default: all")
    chosen = parser.parse_args().parts or PARTS
    if not set(chosen) <= set(PARTS):
        parser.error(f"choose from {', '.join(PARTS)}")
    os.environ |= ONE_THREAD
    print(f"{cpu_name()}, {os.cpu_count()} cores")
    for part in chosen:
        module = importlib.import_module(f"benchmarks.{part}")
        with threadpool_limits(1):
            module.main()
