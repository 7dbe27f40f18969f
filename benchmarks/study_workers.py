"""Two workers against one on an 8-day study, each from an empty cache. Extra arguments are overrides."""

import tempfile
from pathlib import Path

from study_runs import EIGHT_DAYS, run_study


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        one, two = (run_study(Path(scratch, str(n)), *EIGHT_DAYS, f"parallel.n_jobs={n}") for n in (1, 2))
    print(f"one worker {one.seconds:.1f} s, two {two.seconds:.1f} s")
    print(f"speed-up {one.seconds / two.seconds:.2f}x (target: at least 1.7x)")


if __name__ == "__main__":
    main()
