"""An 8-day study from an empty cache on one worker and on two, then repeated. Arguments are overrides."""

import tempfile
from pathlib import Path

from study_runs import EIGHT_DAYS, run_study


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        one, two, again = (
            run_study(Path(scratch, str(n)), *EIGHT_DAYS, f"parallel.n_jobs={n}") for n in (1, 2, 2)
        )
    print(f"one worker {one.seconds:.1f} s, two {two.seconds:.1f} s, repeated {again.seconds:.1f} s")
    print(f"speed-up {one.seconds / two.seconds:.2f}x (target: at least 1.7x)")
    print(f"the repeat takes {again.seconds / two.seconds:.1%} of the first time (target: under 5%)")


if __name__ == "__main__":
    main()
