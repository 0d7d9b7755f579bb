"""Hold a two-node Ray cluster. Each line of standard input removes a node; its end stops the rest.

Only test_cluster.py runs this, with an environment that keeps the head on loopback.
"""

import socket
import sys
from pathlib import Path

from ray.cluster_utils import Cluster


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


if __name__ == "__main__":
    assert (Path.home() / "ray_bootstrap_config.yaml").exists(), "the head would ask for its cloud"
    ports = {"dashboard_port": free_port(), "dashboard_agent_listen_port": free_port()}
    cluster = Cluster()
    try:
        cluster.add_node(num_cpus=1, include_dashboard=True, **ports)
        second = cluster.add_node(num_cpus=1, resources={"second": 1})
        print("ready", cluster.address, f"http://{cluster.webui_url}", second.node_id, flush=True)
        for _ in sys.stdin:
            cluster.remove_node(second, allow_graceful=False)
    finally:
        cluster.shutdown()
