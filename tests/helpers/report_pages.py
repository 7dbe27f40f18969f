"""Ways to see what a report holds."""

from html.parser import HTMLParser
from xml.etree import ElementTree

from matplotlib.figure import Figure

from runner.report.page import Table
from runner.report.study import study_page


class Html(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.addresses, self.texts = set(), [], []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.addresses += [value for name, value in attrs if name in ("src", "href")]

    def handle_data(self, data):
        self.texts.append(data.strip())


def figure_names(folder):
    return {path.stem for path in folder.glob("figures/*")}


def figure_texts(folder, name):
    root = ElementTree.parse(folder / "figures" / f"{name}.svg").getroot()
    assert not list(root.iter("{http://www.w3.org/2000/svg}script"))
    return {text.strip() for text in root.itertext()}


def blocks(folder):
    return [block for section in study_page(folder).sections for block in section.blocks]


def cells(folder, title):
    return cells_in(blocks(folder), title)


def cells_in(page, title):
    (table,) = (block for block in page if isinstance(block, Table) and title in block.title)
    return table.cells.to_numpy().tolist()


def drawn(page, name):
    """The panels of a chart by their titles, without the time that rendering takes."""
    (chart,) = (block for block in page if getattr(block, "name", "") == name)
    chart.draw(figure := Figure(layout="constrained"))
    return {axes.get_title(): axes for axes in figure.axes}
