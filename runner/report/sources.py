"""Generation by source: its totals, and the few named and coloured layers that figures stack."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from runner.results.breakdown import against_baseline
from runner.results.columns import JOB
from runner.results.reading import StoredStudy, read_means
from runner.simulation.variants import BASELINE

MOST_FUELS = 9
_VISIBLE_MWH = 1e-3
# From the bottom of a stack to its top. A fuel takes the first pattern that it matches.
_FUEL_COLOURS = {
    "nuclear|uranium": "#8e6bb8",
    "lignite": "#8c6d4f",
    "coal": "#4d4d4d",
    "^slow units$": "#7f8c99",
    "geotherm": "#b5651d",
    "bio|wood|waste": "#6b8e23",
    "hydro(?!gen)|water|^ror$": "#3b8bc4",
    r"gas|\bl?ng\b|[co]cgt": "#e8913a",
    "^fast-start units$": "#e8913a",
    r"\boil|diesel|petrol|distillate": "#8b2e2e",
    "wind": "#6cc3a0",
    r"solar|\b(rt)?pv\b|csp": "#f2d03b",
    "^renewables$": "#6cc3a0",
}
_SPARE_COLOURS = (
    "#c49c94",
    "#bcbd22",
    "#9edae5",
    "#f7b6d2",
    "#c5b0d5",
    "#98df8a",
    "#ffbb78",
    "#637939",
    "#ad494a",
)
_OTHERS_COLOUR = "#c7ccd1"
_NOT_FUELS = {
    ("storage", "generating"): ("plants generating", "#1b3f8f"),
    ("storage", "pumping"): ("plants pumping", "#8fb3f0"),
    ("shortfall", "unserved"): ("unserved load", "#e4002b"),
    ("shortfall", "surplus"): ("surplus", "#e377c2"),
}
_SOURCE = ["kind", "source"]

Source = tuple[str, str]


@dataclass(frozen=True)
class Layer:
    label: str
    colour: str
    sources: list[Source]


@dataclass(frozen=True, eq=False)
class Generation:
    """`slots` has mean output over parts of each day. The totals are [source, model], over shared days."""

    slots: pd.DataFrame
    total_mwh: pd.DataFrame
    change_mwh: pd.DataFrame

    @cached_property
    def labels(self) -> dict[Source, str]:
        names = {source: _NOT_FUELS.get(source, source[1:])[0] for source in self.total_mwh.index}
        uses = Counter(names.values())
        return {
            source: name if uses[name] == 1 else f"{name} ({source[0]})" for source, name in names.items()
        }

    @cached_property
    def layers(self) -> list[Layer]:
        """Of too many fuels, those stay apart that have the largest shares of output or of change."""
        fuels = [source for source in self.labels if source not in _NOT_FUELS]
        others: list[Source] = []
        if len(fuels) > MOST_FUELS:
            sizes = pd.concat([self.total_mwh[BASELINE], self.change_mwh.abs().sum(axis=1)], axis=1).loc[
                fuels
            ]
            kept = (sizes / sizes.sum()).max(axis=1).nlargest(MOST_FUELS - 1).index
            fuels, others = (
                [each for each in fuels if each in kept],
                [each for each in fuels if each not in kept],
            )
        layers: list[Layer] = []
        for source in fuels:
            own = _FUEL_COLOURS.get(_pattern(source), _SPARE_COLOURS[0])
            taken = {layer.colour for layer in layers}
            colour = next(each for each in (own, *_SPARE_COLOURS) if each not in taken)
            layers.append(Layer(self.labels[source], colour, [source]))
        if others:
            layers.append(Layer(f"{len(others)} other sources", _OTHERS_COLOUR, others))
        return layers + [
            Layer(self.labels[source], colour, [source])
            for source, (_, colour) in _NOT_FUELS.items()
            if source in self.labels
        ]

    def by_layer(self, table: pd.DataFrame) -> pd.DataFrame:
        """[row, layer] from [source, row]."""
        sums = [table.reindex(layer.sources).sum().to_numpy() for layer in self.layers]
        return pd.DataFrame(dict(enumerate(sums)), table.columns)

    def output_mw(self, model: str, days: list[str]) -> pd.DataFrame:
        """[hours since the first day began, layer]"""
        rows = self.slots[(self.slots["model"] == model) & self.slots["day"].isin(days)]
        rows = rows.assign(hour=24 * pd.Index(days).get_indexer(rows["day"]) + rows["hour"])
        return self.by_layer(rows.pivot(index=_SOURCE, columns="hour", values="output_mw"))


def read_generation(results: StoredStudy, slot_hours: Mapping[str, int]) -> Generation | None:
    """None for a folder of an earlier release, or if current practice finished nothing."""
    counted = results.comparable.loc[results.comparable["status"] != "failed", JOB]
    slots = read_means(results.folder, "generation", slot_hours).merge(counted)
    days = slots.assign(mwh=slots["output_mw"] * slots["hours"]).groupby([*JOB, *_SOURCE], sort=False)["mwh"]
    totals, changes = against_baseline(results.comparable, days.sum().reset_index(), _SOURCE, ["mwh"])
    used = totals.index.droplevel("model")[totals["mwh"].abs() > _VISIBLE_MWH].unique()
    if used.empty:
        return None
    order, models = sorted(used, key=_height), totals.index.unique("model")
    total_mwh, change_mwh = (each["mwh"].unstack("model").loc[order, models] for each in (totals, changes))
    return Generation(slots[slots["day"].isin(slot_hours)], total_mwh, change_mwh.drop(columns=BASELINE))


def _pattern(source: Source) -> str:
    return next((pattern for pattern in _FUEL_COLOURS if re.search(pattern, source[1].lower())), "")


def _height(source: Source) -> int:
    order = [*_FUEL_COLOURS, "", *_NOT_FUELS]
    return order.index(source if source in _NOT_FUELS else _pattern(source))
