"""Run the command in the arguments, and print its CPU seconds and its peak memory in bytes.

A child's `ru_maxrss` starts at the size of the process that forked it. A benchmark that holds
large arrays would measure itself, so it has this small process start the command.
"""

import os
import subprocess
import sys

if __name__ == "__main__":
    child = subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    peak_bytes = usage.ru_maxrss
    if sys.platform != "darwin":
        peak_bytes *= 1024  # Linux counts in KiB.
    print(usage.ru_utime + usage.ru_stime, peak_bytes)
    sys.exit(os.waitstatus_to_exitcode(status))
