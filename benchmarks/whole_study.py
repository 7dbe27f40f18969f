"""Wall time and the largest process of a command, from an empty cache and then with one change.

python benchmarks/whole_study.py model=all system=pglib [-- model=robust]
"""

import subprocess
import sys
import tempfile
import time
from contextlib import suppress

import psutil


def run(folder: str, overrides: list[str]) -> None:
    started, peak_bytes = time.perf_counter(), 0
    process = psutil.Popen([sys.executable, "-m", "runner", *overrides], cwd=folder, stderr=subprocess.STDOUT)
    while process.poll() is None:
        with suppress(psutil.NoSuchProcess):
            peak_bytes = max(
                peak_bytes, *(each.memory_info().rss for each in (process, *process.children(True)))
            )
        time.sleep(0.2)
    seconds = time.perf_counter() - started
    print(
        *overrides, f"| status {process.wait()}, {seconds:.0f} s, largest process {peak_bytes / 1e9:.2f} GB"
    )


def main() -> None:
    arguments = sys.argv[1:]
    split = arguments.index("--") if "--" in arguments else len(arguments)
    with tempfile.TemporaryDirectory() as folder:
        run(folder, arguments[:split])
        if changes := arguments[split + 1 :]:
            run(folder, arguments[:split] + changes)


if __name__ == "__main__":
    main()
