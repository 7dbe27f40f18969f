"""A command's worker processes on this machine."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager

from runner.settings.config import Config
from runner.sweep.workers import LocalWorkers, Workers

_STUDY_TASKS = ("simulate", "day_ahead", "scaling")


@contextmanager
def local_workers(configs: Sequence[Config]) -> Iterator[dict[int, Workers]]:
    """By `parallel.n_jobs`. For a study one starts at once, and loads its libraries while we load ours."""
    with ExitStack() as held:
        counts = {config.parallel.n_jobs for config in configs}
        local = {count: held.enter_context(closing(LocalWorkers(count))) for count in counts}
        if configs[0].task in _STUDY_TASKS and configs[0].parallel.name == "local":
            local[configs[0].parallel.n_jobs].warm_up()
        yield dict(local)
