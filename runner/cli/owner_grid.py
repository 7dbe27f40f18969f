"""A grid of the plant owner's tasks, in batches that share a folder and an MLflow store."""

from collections.abc import Mapping, Sequence

from runner.cli.owner import run_owner_task
from runner.cli.printing import say
from runner.cli.runs import Run
from runner.cli.sharing import as_placed, by_destination, grouped, require_shared
from runner.errors import InputError
from runner.tracking.store import Tracking


def run_owner_grid(runs: Sequence[Run], trackings: Mapping[Run, Tracking]) -> int:
    task = runs[0].config.task
    why = f"task={task} runs on this machine only"
    require_shared(runs, "parallel", lambda run: run.config.parallel.name, why)
    batches: list[list[Run]] = []
    for group in by_destination(runs):
        if group[0].destination:
            why = f"with task={task} the runs in one output_dir are logged together"
            require_shared(group, "tracking_uri", trackings.__getitem__, why)
        batches += grouped(group, trackings.__getitem__).values()
    if len(batches) == 1:
        return run_owner_task(runs, trackings[runs[0]])
    statuses, refusals = [], []
    for batch in batches:
        alone = batch[0].label if len(batch) == 1 else None
        if alone:
            say("", f"[{alone}]")
        try:
            statuses.append(run_owner_task(as_placed(batch, runs), trackings[batch[0]]))
        except InputError as error:
            refusals.append(f"{alone}: {error}" if alone else str(error))
    if refusals:
        raise InputError("\n".join(refusals))
    return max(statuses)
