"""Ray's Jobs API, with time limits, clear errors, and a log that survives a dropped line."""

import asyncio
import contextlib
import io
import logging
import queue
import re
import threading
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from packaging.version import Version
from ray.dashboard.modules.dashboard_sdk import SubmissionClient
from ray.dashboard.modules.job import sdk

from adaptive_engine.cluster._attach import CONNECT_SECONDS, token_refused
from adaptive_engine.cluster._job_log import log_name
from adaptive_engine.cluster._package import installable, staged_package
from adaptive_engine.cluster._versions import (
    OLDEST,
    AuthenticationError,
    token_of_user,
    uploaded_files,
)
from adaptive_engine.oracles._support.memory import describe_bytes

_LARGEST_UPLOAD = 100 << 20  # bytes that a dashboard takes; Ray does not compress them
_ANSWER_SECONDS = 300.0  # an upload, or a long log
_TALKATIVE = (SubmissionClient.__module__, sdk.__name__, "ray._private.runtime_env.packaging")
_TOKEN_ADVICE = "pass it as the token, or set RAY_AUTH_TOKEN to it"
_ADVICE = "give its address, on port 8265 by default, and check that the port is open to you"


class _TooLarge(Exception):
    """The dashboard, or a proxy before it, refused an upload."""


class JobClient(sdk.JobSubmissionClient):
    def __init__(self, address: str, token: str | None) -> None:
        if sdk.aiohttp is None:
            raise ImportError("jobs need Ray's job client: pip install 'adaptive-engine[cluster]'")
        for name in _TALKATIVE:
            logging.getLogger(name).setLevel(logging.WARNING)
        token = token or token_of_user()
        headers = None if token is None else {"authorization": f"Bearer {token}"}
        try:
            # The parent's constructor would let RAY_ADDRESS overrule the address given.
            SubmissionClient.__init__(self, address, headers=headers)
        except AuthenticationError:
            raise token_refused(address, _TOKEN_ADVICE) from None
        self._check_server()

    def _check_server(self) -> None:
        response = self._do_request("GET", "/api/version", timeout=CONNECT_SECONDS)
        try:
            self._server_ray_version = version = response.json()["ray_version"]
        except (ValueError, KeyError, TypeError):
            raise ConnectionError(f"{self._address} is not a Ray dashboard; {_ADVICE}") from None
        if Version(version).release < Version(OLDEST).release:
            raise RuntimeError(
                f"the cluster runs Ray {version}, but adaptive-engine needs {OLDEST} or "
                "later; upgrade Ray on its nodes"
            )

    def _do_request(self, method: str, endpoint: str, **arguments: Any) -> Any:
        arguments.setdefault("timeout", (CONNECT_SECONDS, _ANSWER_SECONDS))
        try:
            response = super()._do_request(method, endpoint, **arguments)
        except AuthenticationError:
            raise token_refused(self._address, _TOKEN_ADVICE) from None
        except OSError as error:
            raise ConnectionError(
                f"no Ray dashboard answers at {self._address} ({type(error).__name__}); {_ADVICE}"
            ) from None
        if response.status_code in (401, 403):  # to a client that knows no tokens
            raise token_refused(self._address, "pass it as the token")
        if response.status_code == 413 and method == "PUT":
            raise _TooLarge
        if response.status_code == 404 and endpoint.startswith("/api/jobs/"):
            job = endpoint.split("/")[3]
            raise ValueError(f"{self._address} has no job {job!r}; `ray job list` shows its jobs")
        return response

    def start(
        self,
        job: str,
        command: str,
        folder: str,
        exclude: list[str],
        pip: list[str],
        variables: dict[str, str],
    ) -> str:
        with staged_package() as package:
            environment = {"working_dir": folder, "py_modules": [package], "env_vars": variables}
            if pip:
                environment["pip"] = installable(pip)
            self._upload_py_modules_if_needed(environment)  # first, or it would lose files too
            environment["excludes"] = exclude
            return self.submit_job(entrypoint=command, submission_id=job, runtime_env=environment)

    def _upload_package_if_needed(self, package_path: str, *given: Any, **options: Any) -> str:
        folder = Path(package_path)
        sizes = {path: path.stat().st_size for path in uploaded_files(folder, **options)}
        with contextlib.suppress(_TooLarge):
            if sum(sizes.values()) <= _LARGEST_UPLOAD:
                return super()._upload_package_if_needed(package_path, *given, **options)
        largest = ", ".join(
            f"{path.relative_to(folder)} ({describe_bytes(sizes[path])})"
            for path in sorted(sizes, key=sizes.__getitem__, reverse=True)[:3]
        )
        raise ValueError(
            f"{package_path} holds {describe_bytes(sum(sizes.values()))} to upload, more than the "
            f"dashboard takes (100 MiB, or less behind a proxy). Its largest files are {largest}; "
            "leave files out with --exclude PATTERN (exclude= in Python), and keep data on a disk "
            "that the nodes share"
        )

    def get_job_logs(self, job_id: str) -> str:
        """The Jobs API fails on a byte that is not UTF-8. The log's file can still be had."""
        try:
            return super().get_job_logs(job_id)
        except RuntimeError:
            if (log := self._file(job_id, log_name(job_id))) is None:
                raise
        return log

    def exit_code(self, job: str) -> int | None:
        """An older Ray cannot report it after such a byte, but notes it in a log of its own."""
        details = self.get_job_info(job)
        if details.driver_exit_code is None and "UnicodeDecodeError" in (details.message or ""):
            noted = self._file(job, f"jobs/supervisor-{job}.log") or ""
            if found := re.search(r"exited with code (-?\d+)", noted):
                return int(found[1])
        return details.driver_exit_code

    def _file(self, job: str, name: str) -> str | None:
        """Among the logs of the node that the job ran on."""
        query = {"node_id": self.get_job_info(job).driver_node_id, "filename": name, "lines": -1}
        response = self._do_request("GET", "/api/v0/logs/file", params=query)
        if response.status_code != 200:
            return None
        return io.TextIOWrapper(io.BytesIO(response.content), "utf-8", "replace").read()

    def without_token(self, text: str) -> str:
        for header in (self._headers or {}).values():
            text = text.replace(header.removeprefix("Bearer "), "<token>")
        return text

    def stop(self, job: str) -> None:
        self.stop_job(job)
        deadline = time.monotonic() + _ANSWER_SECONDS
        while not self.has_ended(job):
            if time.monotonic() > deadline:
                raise TimeoutError(
                    f"the job {job} was told to stop, but has not; see the dashboard"
                )
            time.sleep(0.2)

    def has_ended(self, job: str) -> bool:
        return self.get_job_status(job).is_terminal()

    def follow(self, job: str) -> Iterator[str]:
        """The log in chunks, each once, until the job has ended."""
        given = 0
        while not self.has_ended(job):
            seen = 0
            for chunk in self._tail(job):
                seen += len(chunk)
                if seen > given:
                    yield chunk[given - seen :]
                    given = seen
            if not self.has_ended(job):  # the line dropped, or cannot carry what comes next
                rest = self.get_job_logs(job)[given:]
                yield (rest := rest[: rest.rfind("\n") + 1])
                given += len(rest)
                time.sleep(2.0)
        yield self.get_job_logs(job)[given:]

    def _tail(self, job: str) -> Iterator[str]:
        """From the start, for as long as the line holds. In a thread: a notebook has a loop."""
        chunks: queue.SimpleQueue[str | None] = queue.SimpleQueue()
        abandoned = threading.Event()

        async def listen() -> None:
            with contextlib.suppress(OSError, RuntimeError, sdk.aiohttp.ClientError):
                async for chunk in self.tail_job_logs(job):
                    if abandoned.is_set():
                        break
                    chunks.put(chunk)

        def run() -> None:
            try:
                asyncio.run(listen())
            finally:
                chunks.put(None)

        threading.Thread(target=run, daemon=True).start()
        try:
            yield from iter(chunks.get, None)
        finally:
            abandoned.set()
