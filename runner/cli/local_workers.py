"""A command's worker processes on this machine."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from runner.settings.config import OUTPUTS, Config
from runner.sweep.workers import LocalWorkers, Workers, load_solvers

_STUDY_TASKS = ("simulate", "day_ahead", "scaling")


@contextmanager
def local_workers(configs: Sequence[Config]) -> Iterator[dict[int, Workers]]:
    """By `parallel.n_jobs`. One may start at once, and load its libraries while we load ours."""
    first = configs[0]
    with ExitStack() as held:
        # It outlasts the workers, so that one that is stopped leaves nothing behind.
        scratch = Path(held.enter_context(TemporaryDirectory())) if logs_in_worker(first) else None
        counts = {config.parallel.n_jobs for config in configs}
        local = {count: held.enter_context(closing(LocalWorkers(count))) for count in counts}
        if first.task in _STUDY_TASKS and first.parallel.name == "local":
            local[first.parallel.n_jobs].warm_up(load_solvers)
        elif scratch:
            local[first.parallel.n_jobs].warm_up(partial(_prepare_tracking, first.tracking_uri, scratch))
        yield dict(local)


def logs_in_worker(config: Config) -> bool:
    """Advice is wanted at once, and MLflow takes about as long to load as the advice to work out."""
    return config.task == "advise" and config.tracking_uri != "none" and config.parallel.n_jobs != 1


def _prepare_tracking(uri: str | None, scratch: Path) -> None:
    from runner.tracking.store import Tracking

    Tracking.at(uri, OUTPUTS).prepare(scratch)
