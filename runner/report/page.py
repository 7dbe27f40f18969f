"""A self-contained HTML page of text, tables and charts. All text is escaped."""

import sys
from base64 import b64encode
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined

from runner.report.charts import Chart, render_svg
from runner.results.ownership import UsersFileError, own_file, remove_own_files, written_files
from runner.results.record import REPORT


@dataclass(frozen=True, eq=False)
class Table:
    """Cells are shown as text, without the index. The first `text_columns` align left, the rest right."""

    title: str
    cells: pd.DataFrame
    caption: str = ""
    text_columns: int = 1


@dataclass(frozen=True)
class Notice:
    """What the reader must not miss."""

    text: str


@dataclass(frozen=True)
class Listing:
    """Preformatted text, folded away."""

    title: str
    text: str


# A plain string is a paragraph.
Block = str | Notice | Table | Chart | Listing


@dataclass(frozen=True)
class Section:
    """Left out of the page when it has no blocks."""

    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Page:
    title: str
    subtitle: str
    sections: Sequence[Section]


def write_page(page: Page, output_dir: Path) -> Path:
    """Write `report.html`, and each chart also as `figures/<name>.svg`."""
    sections = [section for section in page.sections if section.blocks]
    charts = [block for section in sections for block in section.blocks if isinstance(block, Chart)]
    drawings = {chart.name: render_svg(chart) for chart in charts}
    environment = Environment(
        loader=PackageLoader("runner.report", "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    html = environment.get_template("page.html").render(
        page=page,
        sections=sections,
        images={name: b64encode(svg).decode() for name, svg in drawings.items()},
        kind=lambda block: type(block).__name__,
    )

    figures = {output_dir / "figures" / f"{name}.svg": svg for name, svg in drawings.items()}
    with own_file(output_dir, output_dir / REPORT) as scratch:
        scratch.write_text(html, encoding="utf-8")
        _write_figures(figures, output_dir)
    return output_dir / REPORT


def _write_figures(figures: dict[Path, bytes], output_dir: Path) -> None:
    earlier = {path for path in written_files(output_dir) if path.parent == output_dir / "figures"}
    remove_own_files(output_dir, earlier - figures.keys())
    for path, svg in figures.items():
        try:
            with own_file(output_dir, path) as scratch:
                scratch.write_bytes(svg)
        except UsersFileError:  # A figure's name depends on the results, so it cannot be checked beforehand.
            print(
                f"Warning: a file of yours is in the way of {path}. {REPORT} has that figure.",
                file=sys.stderr,
            )
