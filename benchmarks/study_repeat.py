"""A finished 8-day study, run again. Extra arguments are overrides."""

import tempfile
from pathlib import Path

from study_runs import EIGHT_DAYS, run_study


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        first, again = (run_study(Path(scratch), *EIGHT_DAYS) for _ in range(2))
    print(f"first {first.seconds:.1f} s, again {again.seconds:.1f} s")
    print(f"the repeat takes {again.seconds / first.seconds:.1%} of the first time (target: under 5%)")


if __name__ == "__main__":
    main()
