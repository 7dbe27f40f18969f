"""A self-contained HTML page of text, tables and charts. All text is escaped."""

import re
from base64 import b64encode
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined

from runner.formats.tables.writing import atomic
from runner.report.charts import Chart, render_svg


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

    path, figures = output_dir / "report.html", output_dir / "figures"
    figures.mkdir(parents=True, exist_ok=True)
    if path.exists():
        # Only the last report's own figures go: the user may keep others beside them.
        for name in re.findall(rb'<figure id="([\w-]+)">', path.read_bytes()):
            (figures / f"{name.decode()}.svg").unlink(missing_ok=True)
    for name, svg in drawings.items():
        (figures / f"{name}.svg").write_bytes(svg)
    with atomic(path) as scratch:
        scratch.write_text(html, encoding="utf-8")
    return path
