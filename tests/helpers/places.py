"""Where the checkout keeps what tests read."""

from pathlib import Path

HELPERS = Path(__file__).parent
ROOT = HELPERS.parents[1]
STORED = ROOT / "tests" / "stored"
