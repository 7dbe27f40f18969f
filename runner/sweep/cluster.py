"""Jobs on a Dask cluster. Inputs and results travel over the network."""

import io
import logging
import sys
import threading
from collections.abc import Callable
from concurrent.futures import CancelledError
from typing import Any

import cloudpickle
from distributed import Client, KilledWorker
from threadpoolctl import threadpool_limits

from runner.errors import InputError
from runner.own_names import search_ours_first
from runner.plugins.shipping import Plugin
from runner.results.provenance import code_version
from runner.sweep.workers import Failure, guarded

_CONNECT_SECONDS = 10
# CVXPY keeps global state, so a worker with several threads still runs one job at a time.
_one_job = threading.Lock()


class DaskWorkers:
    """One job for each worker that the scheduler has at the moment, or at most `n_jobs` if positive."""

    def __init__(self, address: str, n_jobs: int) -> None:
        self._address, self._limit = address, n_jobs if n_jobs > 0 else sys.maxsize
        self._client: Any = None

    def start(self) -> None:
        if self._client is None:
            self._client = connect(self._address)
            if not self._client.nthreads():
                print(f"Waiting for workers to join {self._address}.", file=sys.stderr)

    def capacity(self) -> int:
        try:
            return min(max(len(self._client.nthreads()), 1), self._limit)
        except Exception:  # The scheduler is gone: let each job fail with that reason.
            return 1

    def run(self, call: Callable[[], Any]) -> Any:
        try:
            if self._client.status != "running":
                raise ConnectionError("not connected")
            return self._client.submit(_run_sent, _pickled(call), code_version(), pure=False).result()
        except KilledWorker:
            return Failure("every Dask worker that took this job died. Check the workers' memory and logs.")
        except (Exception, CancelledError) as error:
            return Failure(f"the Dask cluster at {self._address} failed ({type(error).__name__}: {error})")

    def close(self) -> None:
        if self._client is not None:
            self._client.close()


def connect(address: str) -> Client:
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"parallel.address: no Dask scheduler answers at {address} ({error}). "
            "Start one with `dask scheduler`, or use parallel=local."
        ) from error


class _Pickler(cloudpickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, Plugin):
            return value.reduce_for_another_machine()
        return super().reducer_override(value)


def _pickled(call: Callable[[], Any]) -> bytes:
    """As bytes, a job is opened only by its worker, and only after the versions have been compared."""
    stream = io.BytesIO()
    _Pickler(stream).dump(call)
    return stream.getvalue()


def _run_sent(call: bytes, client_version: str) -> Any:
    if code_version() != client_version:
        return Failure("a Dask worker has other versions of psh-lac or its solvers. Install the same on all.")
    with _one_job, threadpool_limits(1):
        search_ours_first()  # The worker may have been started beside a user's models.py.
        return guarded(lambda: cloudpickle.loads(call)())
