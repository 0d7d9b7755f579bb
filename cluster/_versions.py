"""All that differs between the versions of Ray that are supported, or that Ray keeps private."""

import contextlib
import inspect
import json
import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import psutil
import ray
from ray import _raylet, exceptions
from ray._private import ray_constants, services, utils, worker
from ray.experimental import internal_kv

OLDEST = "2.49"

# Before 2.52 Ray has no tokens, and an `except` of the empty tuple catches nothing.
AuthenticationError: Any = getattr(exceptions, "AuthenticationError", ())


def forget_token() -> None:
    """Make Ray read the token, and whether to use one, from the environment again."""
    if loader := getattr(_raylet, "AuthenticationTokenLoader", None):
        vars(_raylet)["Config"].initialize("")
        loader.instance().reset_cache()


def token_of_user() -> str | None:
    """From where Ray looks for one. Before 2.61, Ray looks only if RAY_AUTH_MODE says so."""
    if os.environ.get("RAY_AUTH_MODE", "token").lower() != "token":
        return None
    path = Path(os.environ.get("RAY_AUTH_TOKEN_PATH") or "~/.ray/auth_token").expanduser()
    token = os.environ.get("RAY_AUTH_TOKEN") or (path.read_text() if path.is_file() else "")
    return token.strip() or None


@contextlib.contextmanager
def constants_set(**values: Any) -> Iterator[None]:
    """For settings that Ray read from the environment when it was imported."""
    before = {name: getattr(ray_constants, name) for name in values}
    vars(ray_constants).update(values)
    try:
        yield
    finally:
        vars(ray_constants).update(before)


def shut_down(own_head: bool) -> None:
    """Returns once the processes of a head that this process started have ended."""
    if "wait_for_processes" in inspect.signature(ray.shutdown).parameters:
        return ray.shutdown(wait_for_processes=True)
    processes = []
    for (started,) in _node().all_processes.values() if own_head and _node() else ():
        with contextlib.suppress(psutil.Error):
            process = psutil.Process(started.process.pid)
            processes += [process, *process.children(recursive=True)]
    ray.shutdown()
    for process in processes:
        with contextlib.suppress(psutil.Error):
            process.kill()
    psutil.wait_procs(processes, timeout=1)


def started_address() -> str | None:
    """Of the Ray that `ray start` began on this machine, if it still runs."""
    if not (started := utils.read_ray_address()):
        return None
    getattr(services.find_gcs_addresses, "cache_clear", lambda: None)()
    return started if started in services.find_gcs_addresses() else None


def session_folder() -> Path:
    """Where this node keeps its logs and uploads."""
    return Path(_node().get_session_dir_path())


def _node() -> Any:
    return worker._global_node


def through_client() -> bool:
    return bool(ray.util.client.ray.is_connected())


def has_autoscaler() -> bool | None:
    """None if there is no telling yet. Without one, Ray's monitor names each node for itself."""
    if through_client():
        return None
    from ray.autoscaler.v2 import sdk
    from ray.autoscaler.v2.utils import is_autoscaler_v2

    gcs = internal_kv.internal_kv_get_gcs_client()
    if is_autoscaler_v2(fetch_from_server=True, gcs_client=gcs):
        nodes = sdk.get_cluster_resource_state(gcs).node_states
        return any(node.instance_id or node.ray_node_type_name for node in nodes)
    # KubeRay gives those names to the pods of a fixed cluster too, which runs this older monitor.
    status = json.loads(gcs.internal_kv_get(b"__autoscaling_status") or "{}")
    kinds = status.get("autoscaler_report", {}).get("active_nodes")
    return any(not kind.startswith("node_") for kind in kinds) if kinds else None


def uploaded_files(folder: Path, excludes: Sequence[str] | None, **options: Any) -> list[Path]:
    """What Ray would pack, given the options that its job client was."""
    from ray._private.runtime_env import packaging

    paths: list[Path] = []
    rules = [packaging._get_excludes(folder, list(excludes or ()))]
    ignoring = {name: options[name] for name in options.keys() & {"include_gitignore"}}
    packaging._dir_travel(folder, rules, paths.append, **ignoring)
    return [path for path in paths if path.is_file()]
