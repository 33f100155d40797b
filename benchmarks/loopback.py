"""A real Dask scheduler and worker processes on 127.0.0.1, for benchmarks and tests."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

_LOOPBACK_ONLY = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
_START_SECONDS = 60


class LoopbackCluster:
    """Only workers can import `sensitivity`, since a scheduler must not need it."""

    def __init__(self, folder: Path, workers: int) -> None:
        self.folder = folder
        self.workers: list[subprocess.Popen[bytes]] = []
        (folder / "bare").mkdir(parents=True)
        (folder / "bare" / "sensitivity.py").write_text(
            "raise ModuleNotFoundError(\"No module named 'sensitivity'\")"
        )
        self._card = folder / "scheduler.json"
        self.scheduler = self._start("scheduler", "--port", "0", with_package=False)
        for _ in range(workers):
            self.add_worker()

    def add_worker(self, with_package: bool = True) -> subprocess.Popen[bytes]:
        options = ("--nthreads", "1", "--no-nanny", "--local-directory", str(self.folder))
        self.workers.append(self._start("worker", *options, with_package=with_package))
        return self.workers[-1]

    @property
    def address(self) -> str:
        deadline = time.monotonic() + _START_SECONDS
        while time.monotonic() < deadline and self.scheduler.poll() is None:
            try:
                return json.loads(self._card.read_text())["address"]
            except (FileNotFoundError, ValueError):
                time.sleep(0.05)
        raise RuntimeError(f"The scheduler did not start. See {self.folder / 'log'}.")

    def close(self) -> None:
        for process in (*self.workers, self.scheduler):
            process.kill()
            process.wait()

    def _start(self, role: str, *options: str, with_package: bool) -> subprocess.Popen[bytes]:
        command = [sys.executable, "-m", "dask", role, *_LOOPBACK_ONLY, *options]
        hidden = {} if with_package else {"PYTHONPATH": str(self.folder / "bare")}
        with (self.folder / "log").open("ab") as log:
            return subprocess.Popen(
                [*command, "--scheduler-file", str(self._card)],
                cwd=self.folder,
                env=os.environ | hidden,
                stdout=log,
                stderr=log,
            )
