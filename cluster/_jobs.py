"""Ray's Jobs API, with time limits, clear errors, and a log that survives a dropped line."""

import asyncio
import contextlib
import logging
import queue
import threading
import time
from collections.abc import Iterator
from typing import Any

from packaging.version import Version
from ray.dashboard.modules.dashboard_sdk import SubmissionClient
from ray.dashboard.modules.job import sdk
from ray.exceptions import AuthenticationError

from adaptive_engine.cluster._attach import CONNECT_SECONDS, token_refused
from adaptive_engine.cluster._package import installable, staged_package

_OLDEST_RAY = "2.61"
_ANSWER_SECONDS = 300.0  # an upload, or a long log
_TALKATIVE = (SubmissionClient.__module__, sdk.__name__, "ray._private.runtime_env.packaging")
_TOKEN_ADVICE = "pass it as the token, or set RAY_AUTH_TOKEN to it"
_ADVICE = "give its address, on port 8265 by default, and check that the port is open to you"


class JobClient(sdk.JobSubmissionClient):
    def __init__(self, address: str, token: str | None) -> None:
        if sdk.aiohttp is None:
            raise ImportError("jobs need Ray's job client: pip install 'adaptive-engine[cluster]'")
        for name in _TALKATIVE:
            logging.getLogger(name).setLevel(logging.WARNING)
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
        if Version(version).release < Version(_OLDEST_RAY).release:
            raise RuntimeError(
                f"the cluster runs Ray {version}, but adaptive-engine needs {_OLDEST_RAY} or "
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
        if response.status_code == 404 and endpoint.startswith("/api/jobs/"):
            job = endpoint.split("/")[3]
            raise ValueError(f"{self._address} has no job {job!r}; `ray job list` shows its jobs")
        return response

    def start(self, command: str, folder: str, pip: list[str], variables: dict[str, str]) -> str:
        with staged_package() as package:
            environment = {"working_dir": folder, "py_modules": [package], "env_vars": variables}
            if pip:
                environment["pip"] = installable(pip)
            return self.submit_job(entrypoint=command, runtime_env=environment)

    def without_token(self, text: str) -> str:
        for header in self._headers.values():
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
            time.sleep(0.2)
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
