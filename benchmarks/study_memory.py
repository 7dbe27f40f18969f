"""The parent process's peak memory at 100 days against 10. Extra arguments are overrides."""

import tempfile
from pathlib import Path

from study_runs import run_study

QUICK = "solver.gap=0.02"  # Workers do the solving, so the gap does not touch the parent's memory.


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        short, long = (
            run_study(Path(scratch, str(days)), f"default_days={days}", QUICK) for days in (10, 100)
        )
    print(f"10 days {short.parent_peak_mb:.0f} MB, 100 days {long.parent_peak_mb:.0f} MB")
    print(f"ratio {long.parent_peak_mb / short.parent_peak_mb:.2f}x (target: under 1.5x)")


if __name__ == "__main__":
    main()
