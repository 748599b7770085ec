"""Speed and memory, as ratios within one run and on one thread each: `python -m benchmarks`."""
