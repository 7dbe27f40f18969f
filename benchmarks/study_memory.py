"""Peak memory at 100 days against 10. Extra arguments are overrides."""

import tempfile
from pathlib import Path

from study_runs import run_study

QUICK = "solver.gap=0.02"  # Workers do the solving, so the gap does not touch the parent's memory.


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        short, long = (
            run_study(Path(scratch, str(days)), f"default_days={days}", QUICK) for days in (10, 100)
        )
    for process, few_mb, many_mb in (
        ("parent", short.parent_peak_mb, long.parent_peak_mb),
        ("a worker", short.worker_peak_mb, long.worker_peak_mb),
    ):
        print(f"{process}: 10 days {few_mb:.0f} MB, 100 days {many_mb:.0f} MB, {many_mb / few_mb:.2f}x")
    print("target: under 1.5x")


if __name__ == "__main__":
    main()
