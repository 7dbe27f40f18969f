"""The study's report. Importing this package or `wording` does not load matplotlib."""

from pathlib import Path


def write_report(output_dir: Path) -> Path:
    """Write `report.html` and `figures/` from the results stored in `output_dir`."""
    from runner.report.page import write_page
    from runner.report.study import study_page

    return write_page(study_page(output_dir), output_dir)
