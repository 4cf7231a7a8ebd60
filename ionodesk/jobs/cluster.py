"""Workers of a Dask cluster that the user has started and named."""

import pickle
import queue
import re
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from ionodesk import __version__
from ionodesk.errors import IonoDeskError, SettingError
from ionodesk.jobs.workers import Finished, WorkerLostError, Workers, attempt

CONNECT_S = 10.0
NO_WORKERS_S = 120.0
_ADDRESS = re.compile(r"((tcp|tls|ucx|wss?)://)?([\w.-]+|\[[\w:.%]+\]):\d{1,5}")
_TLS_SETTINGS = {
    "tls_ca_file": "DASK_DISTRIBUTED__COMM__TLS__CA_FILE",
    "tls_client_cert": "DASK_DISTRIBUTED__COMM__TLS__CLIENT__CERT",
    "tls_client_key": "DASK_DISTRIBUTED__COMM__TLS__CLIENT__KEY",
}
_TLS_HELP = (
    "Set {tls_ca_file} to the certificate of the cluster's authority, {tls_client_cert} to your own "
    "certificate, and {tls_client_key} to its key."
).format(**_TLS_SETTINGS)


# Workers of every release must find `_load` and `_run` as they are, or they could not say their version.
def _load(function: bytes, version: str) -> Any:
    if version != __version__:
        raise IonoDeskError(f"A worker has IonoDesk {__version__}. Install {version} on every worker.")
    return pickle.loads(function)


class _Versioned:
    """A task that only a worker of this version can unpickle, whenever that worker joined."""

    def __init__(self, task: Any) -> None:
        self._task = pickle.dumps(task)

    def __reduce__(self) -> tuple[Any, ...]:
        return _load, (self._task, __version__)


def _require_certificates(address: str) -> None:
    from distributed.security import Security

    security = Security()
    if not (security.tls_ca_file and security.tls_client_cert):  # The key may be in the certificate's file.
        raise SettingError(f"The cluster at {address} needs certificates for TLS. {_TLS_HELP}")
    for name, variable in _TLS_SETTINGS.items():
        if (given := getattr(security, name)) and "\n" not in given and not Path(given).is_file():
            raise SettingError(f"There is no file {given}, which {variable} names for TLS.")


def _run(function: Callable[[Any], Any], index: int, task: bytes) -> Finished:
    # Tasks travel as bytes, or Dask would take tuples and strings in them for parts of its graph.
    return attempt(function, index, pickle.loads(task))


class ClusterWorkers(Workers):
    """The scheduler runs the tasks of a lost worker again. A thread talks to it, so nothing here blocks."""

    def __init__(self, function: Callable[[Any], Any], address: str) -> None:
        try:
            import distributed  # noqa: F401
        except ImportError:
            raise IonoDeskError("A cluster needs Dask: install the extra 'ionodesk[cluster]'.") from None
        if not _ADDRESS.fullmatch(address):  # Dask would leave a half-made client, which prints a traceback.
            raise SettingError(f"'{address}' is no scheduler's address. Write it as tcp://host:8786.")
        self._secure = address.startswith(("tls://", "wss://"))
        if self._secure:
            _require_certificates(address)
        self._address = address
        self._function = pickle.dumps(function)
        self._tasks: queue.SimpleQueue[tuple[int, bytes]] = queue.SimpleQueue()
        self._done: queue.SimpleQueue[Finished | IonoDeskError] = queue.SimpleQueue()
        self._threads: int | None = None
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._talk, daemon=True)
        self._thread.start()

    def size(self) -> int:
        return self._threads or 1

    def status(self) -> str:
        if self._threads is None:
            return f"Connecting to {self._address}"
        return "" if self._threads else "Waiting for the cluster's workers"

    def submit(self, index: int, task: Any) -> None:
        self._tasks.put((index, pickle.dumps(_Versioned(task))))

    def collect(self, timeout_s: float) -> list[Finished]:
        try:
            done = self._done.get(timeout=timeout_s)
        except queue.Empty:
            return []
        if isinstance(done, IonoDeskError):
            raise done
        return [done]

    def close(self) -> None:
        self._stop.set()
        self._thread.join(0.1 if self._threads is None else 2.0)

    def _talk(self) -> None:
        from distributed import Client

        try:
            with Client(self._address, timeout=CONNECT_S, set_as_default=False) as client:
                self._relay(client)
        except IonoDeskError as error:
            self._done.put(error)
        except Exception as error:
            what = "cannot be reached" if self._threads is None else "failed"
            self._done.put(
                IonoDeskError(
                    f"The cluster at {self._address} {what} ({str(error) or type(error).__name__}). "
                    "Check that the scheduler runs, and that every worker has IonoDesk."
                    + (
                        f" Both sides must accept the other's certificate. {_TLS_HELP}"
                        if self._secure and self._threads is None
                        else ""
                    )
                )
            )

    def _relay(self, client: Any) -> None:
        from distributed import KilledWorker

        function = client.submit(_load, self._function, __version__, pure=False)
        running: dict[int, Any] = {}
        counted_s, staffed_s = -float("inf"), time.monotonic()
        while not self._stop.wait(0.005):
            if (now_s := time.monotonic()) > counted_s + 1:
                if client.status != "running":
                    raise ConnectionError("the connection was lost")
                self._threads, counted_s = sum(client.nthreads().values()), now_s
                staffed_s = now_s if self._threads else staffed_s
                if now_s > staffed_s + NO_WORKERS_S:
                    raise IonoDeskError(f"The cluster at {self._address} has no workers. Start some.")
            with suppress(queue.Empty):
                while True:
                    index, task = self._tasks.get_nowait()
                    running[index] = client.submit(_run, function, index, task, pure=False)
            for index in [index for index, future in running.items() if future.done()]:
                try:
                    self._done.put(running[index].result(timeout=CONNECT_S))
                except KilledWorker:
                    self._done.put(Finished(index, error=WorkerLostError()))
                except TimeoutError:  # Its worker died holding the result, which is being made again.
                    continue
                del running[index]
