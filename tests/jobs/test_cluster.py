"""Clusters that the tests start themselves, on the loopback address."""

import shutil
import subprocess
import sys
import time

import pytest

from ionodesk.errors import IonoDeskError, SettingError
from ionodesk.jobs import cluster
from ionodesk.jobs.executors import map_tasks
from ionodesk.jobs.pool import Pool
from tests.jobs import tasks

dask = pytest.importorskip("dask")
distributed = pytest.importorskip("distributed")

OTHER_VERSION = (
    "import ionodesk; ionodesk.__version__ = '0.0.1'; from distributed.cli.dask_worker import main; main()"
)


def local_cluster(tmp_path, **options):
    return distributed.LocalCluster(
        n_workers=1,
        threads_per_worker=1,
        processes=False,
        host="127.0.0.1",
        dashboard_address=None,
        worker_dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        local_directory=str(tmp_path),
        **options,
    )


def test_a_worker_of_another_version_is_found_though_it_joins_late(tmp_path):
    with local_cluster(tmp_path, protocol="tcp") as started:
        results = map_tasks(time.sleep, [0.1] * 1500, Pool(scheduler=started.scheduler_address))
        next(results)
        command = [sys.executable, "-c", OTHER_VERSION, started.scheduler_address, "--host", "127.0.0.1"]
        command += ["--nthreads", "1", "--no-nanny", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        with subprocess.Popen([*command, "--local-directory", tmp_path], stderr=subprocess.DEVNULL) as late:
            try:
                with pytest.raises(IonoDeskError, match=r"A worker has IonoDesk 0\.0\.1"):
                    list(results)
            finally:
                late.kill()


def certificate(folder, name):
    """Self-signed, so it is its own authority."""
    cert, key = str(folder / f"{name}.pem"), str(folder / f"{name}.key")
    command = [
        "openssl",
        "req",
        "-x509",
        "-newkey",
        "rsa:2048",
        "-nodes",
        "-days",
        "2",
        "-subj",
        f"/CN={name}",
    ]
    subprocess.run([*command, "-out", cert, "-keyout", key], check=True, capture_output=True)
    return cert, key


def as_set_by_the_user(authority, cert, key):
    """The variables that the message names, read by Dask's own rules."""
    variables = dict(zip(cluster._TLS_SETTINGS.values(), (authority, cert, key), strict=True))
    return dask.config.set(dask.config.merge(dask.config.config, dask.config.collect_env(variables)))


@pytest.mark.skipif(not shutil.which("openssl"), reason="openssl makes the certificates")
def test_tls_works_with_the_certificates_that_the_message_asks_for(tmp_path, monkeypatch):
    cert, key = certificate(tmp_path, "cluster")
    files = {f"tls_{role}_{part}": path for role in ("client", "scheduler", "worker")
             for part, path in (("cert", cert), ("key", key))}  # fmt: skip
    security = distributed.Security(require_encryption=True, tls_ca_file=cert, **files)
    with local_cluster(tmp_path, protocol="tls", security=security) as started:
        assert started.scheduler_address.startswith("tls://127.0.0.1:")

        def squares():
            return list(map_tasks(tasks.square, [2, 3], Pool(scheduler=started.scheduler_address)))

        with pytest.raises(SettingError, match=r"needs certificates .* DASK_DISTRIBUTED__COMM__TLS__CA_FILE"):
            squares()
        with (
            as_set_by_the_user(cert, cert, key + "x"),
            pytest.raises(SettingError, match="CLIENT__KEY names"),
        ):
            squares()
        with as_set_by_the_user(cert, cert, key):
            assert squares() == [4, 9]
        monkeypatch.setattr(cluster, "CONNECT_S", 0.5)
        other = certificate(tmp_path, "other")
        with as_set_by_the_user(other[0], *other), pytest.raises(IonoDeskError, match="other's certificate"):
            squares()
