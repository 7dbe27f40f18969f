"""experiment=season, and the same days with each feature off: what it does to savings and plant profit.

python benchmarks/season.py system.path=/absolute/RTS-GMLC

Studies are kept under outputs/season/, and one that is finished is only read. Each has its own cache.
"""

import json
from pathlib import Path

import pandas as pd
from study_runs import run_study

from runner.results.reading import read_study
from runner.results.statistics import BASELINE

FOLDER = Path("outputs/season")
OFF = {
    "carry-over": "carry_over=false",
    "outages": "outages.draw=false",
    "reserves": "system.reserve_products=false",
}
STUDIES = {
    "all on": (),
    **{f"no {name}": (word,) for name, word in OFF.items()},
    "all off": tuple(OFF.values()),
}
PARTS = ["fuel_saving", "start_saving", "penalty_saving", "water_saving"]


def measured(name: str) -> dict[str, float]:
    folder = FOLDER / name.replace(" ", "_")
    if not (file := folder / "measured.json").exists():
        was_begun = folder.exists()
        took = run_study(
            folder, "experiment=season", "output_dir=results", "tracking_uri=none", *STUDIES[name]
        )
        file.write_text(json.dumps(vars(took) | {"resumed": was_begun}))
    return json.loads(file.read_text())


def rows(name: str) -> pd.DataFrame:
    study = read_study(FOLDER / name.replace(" ", "_") / "results")
    totals = study.summary.groupby("model", sort=False).sum(numeric_only=True)
    profits = study.profits.groupby("model", sort=False).sum(numeric_only=True)
    saving_usd = totals[PARTS].sum(axis=1)
    by_week = (
        study.summary.groupby(["model", study.summary["day"].str[:7]], sort=False)[PARTS].sum().sum(axis=1)
    )
    return pd.DataFrame(
        {
            "cost": totals["system_cost"],
            "saving": saving_usd,
            "saving_pct": 100 * saving_usd / totals.loc[BASELINE, "system_cost"],
            **by_week.unstack(),
            **totals[
                [
                    *PARTS,
                    "penalty_cost",
                    "unserved_mwh",
                    "missed_level_mwh",
                    "curtailed_mwh",
                    "fast_starts",
                    "co2_t",
                ]
            ],
            "energy_profit": profits["da_profit"] + profits["rt_profit"],
            "reserve_revenue": profits["da_reserve_revenue"] + profits["rt_reserve_revenue"],
            "not_ok": (study.summary["status"] != "ok").groupby(study.summary["model"], sort=False).sum(),
            "violations": totals["violations"],
        }
    )


def main() -> None:
    FOLDER.mkdir(parents=True, exist_ok=True)
    for name in STUDIES:
        print(
            f"\n{name}: {measured(name)}\n{rows(name).T.round(2).to_string(float_format='{:,.2f}'.format)}",
            flush=True,
        )


if __name__ == "__main__":
    main()
