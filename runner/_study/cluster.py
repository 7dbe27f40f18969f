"""Jobs on a Dask cluster, through joblib's Dask backend. Inputs and results travel over the network."""

import logging
import sys
import threading
from collections.abc import Callable, Iterable
from concurrent.futures import CancelledError, Future
from typing import Any

import cloudpickle
from distributed import Client, KilledWorker
from joblib._dask import DaskDistributedBackend
from threadpoolctl import threadpool_limits

from runner._errors import InputError
from runner._study.provenance import code_version
from runner._study.workers import Failure, guarded, run_on

_CONNECT_SECONDS = 10
# CVXPY keeps global state, so a worker with several threads still runs one job at a time.
_one_job = threading.Lock()


class DaskWorkers:
    """One job for each worker that the scheduler has at the moment, or at most `n_jobs` if positive."""

    def __init__(self, address: str, n_jobs: int, user_modules: Iterable[str]) -> None:
        self._address, self._limit = address, n_jobs if n_jobs > 0 else sys.maxsize
        self._client: Any = None
        self._sent_modules = [sys.modules[name] for name in set(user_modules) & set(sys.modules)]
        for module in self._sent_modules:
            cloudpickle.register_pickle_by_value(module)  # The workers may not have the file.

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
            # As bytes, joblib does not scatter the inputs to one worker, with which they could be lost.
            return run_on(_Backend(client=self._client), _run_sent, cloudpickle.dumps(call), code_version())
        except KilledWorker:
            return Failure("every Dask worker that took this job died. Check the workers' memory and logs.")
        except (Exception, CancelledError) as error:
            return Failure(f"the Dask cluster at {self._address} failed ({type(error).__name__}: {error})")

    def close(self) -> None:
        while self._sent_modules:
            cloudpickle.unregister_pickle_by_value(self._sent_modules.pop())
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


class _Backend(DaskDistributedBackend):
    """joblib's backend, made to report a job that Dask gave up on; it would wait for that for ever."""

    def effective_n_jobs(self, n_jobs: int) -> int:
        return 2  # With one worker left, joblib would run the job in this process.

    def submit(self, func: Any, callback: Any = None) -> Future:
        future = super().submit(func, lambda _result: None)
        future.add_done_callback(callback)
        return future

    def retrieve_result_callback(self, future: Future) -> Any:
        result = future.result()
        if isinstance(result, BaseException):
            raise ConnectionError(str(result))
        return super().retrieve_result_callback(result)


def _run_sent(call: bytes, client_version: str) -> Any:
    if code_version() != client_version:
        return Failure("a Dask worker has other versions of psh-lac or its solvers. Install the same on all.")
    with _one_job, threadpool_limits(1):
        return guarded(lambda: cloudpickle.loads(call)())
