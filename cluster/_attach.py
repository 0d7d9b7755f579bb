"""Connect to a running Ray, or say within seconds why not."""

import logging
import os
import socket
from urllib.parse import urlsplit

import ray

from adaptive_engine.cluster._package import staged_package
from adaptive_engine.cluster._versions import AuthenticationError, forget_token, token_of_user

CONNECT_SECONDS = 10.0
_HTTP2_GREETING = b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n"
_SETTINGS_FRAME = b"\x04"


def attach(address: str) -> None:
    if address != "auto":
        _check_head(address)
    if token_of_user():
        os.environ.setdefault("RAY_AUTH_MODE", "token")  # until the connection ends
    forget_token()  # or a corrected token would go unseen
    try:
        with staged_package() as package:
            # A job has its environment already, and Ray refuses a second one.
            in_job = "RAY_JOB_CONFIG_JSON_ENV_VAR" in os.environ
            environment = None if in_job else {"py_modules": [package]}
            ray.init(address=address, runtime_env=environment, logging_level=logging.ERROR)
    except BaseException as error:
        ray.shutdown()
        forget_token()
        if isinstance(error, AuthenticationError):
            raise token_refused(address, "set RAY_AUTH_TOKEN to it") from None
        if str(error).startswith("Version mismatch"):
            error.add_note("Install the cluster's versions here, or submit the script as a job.")
        raise


def token_refused(address: str, way_out: str) -> PermissionError:
    return PermissionError(
        f"the token for the Ray at {address} is missing or wrong; `ray get-auth-token` on its head "
        f"prints the right one: {way_out}. For a cluster without one, set RAY_AUTH_MODE=disabled"
    )


def _check_head(address: str) -> None:
    """Ray itself would keep trying for minutes."""
    if address.startswith("ray://"):
        raise ValueError(
            f"{address!r} is an address for Ray Client, through which every round would cross "
            "your own link; run the script on the cluster with `adaptive-engine submit --address "
            "http://HOST:8265`, or on one of its nodes with address='auto'"
        )
    try:
        place = urlsplit(f"//{address}")
        host, port = place.hostname, place.port
    except ValueError:
        host = port = None
    if "://" in address or not host or not port:
        raise ValueError(
            f"address must be 'auto' or the head's HOST:PORT, not {address!r}; "
            "for the dashboard's http:// address use `adaptive-engine submit`"
        )
    advice = "check the address that `ray start --head` printed (port 6379 by default)"
    try:
        with socket.create_connection((host, port), CONNECT_SECONDS) as line:
            if os.environ.get("RAY_USE_TLS", "0").lower() in ("1", "true"):
                return
            line.sendall(_HTTP2_GREETING)
            greeted = line.recv(9)[3:4] == _SETTINGS_FRAME
    except OSError as error:
        raise ConnectionError(f"no Ray answers at {address} ({error}); {advice}") from None
    if not greeted:
        raise ConnectionError(f"what answers at {address} is not a Ray head; {advice}")
