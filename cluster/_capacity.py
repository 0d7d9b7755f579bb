"""What each actor asks Ray for, and how many of them there is room for."""

import math
import os
from typing import Any

import ray
from ray.util.scheduling_strategies import PlacementGroupSchedulingStrategy

from adaptive_engine.cluster._versions import has_autoscaler, through_client
from adaptive_engine.oracles._support.threads import usable_cores

_Resources = dict[str, float]
_VISIBLE_DEVICES = (
    *(f"{maker}_VISIBLE_DEVICES" for maker in ("CUDA", "HIP", "ROCR")),
    *("ONEAPI_DEVICE_SELECTOR", "TPU_VISIBLE_CHIPS", "NEURON_RT_VISIBLE_CORES"),
)


class Capacity:
    """`private` says that the Ray is one that an engine started, which no node can join."""

    def __init__(
        self, workers: int | None, resources: _Resources | None, on_cluster: bool, private: bool
    ) -> None:
        self._group = ray.util.get_current_placement_group()
        self.closed = private or self._group is not None
        first, *others = nodes = _nodes()
        self._began_empty = not any("CPU" in node["Resources"] for node in nodes)
        self._first_node = first["NodeID"]
        self.local = not (on_cluster or others or through_client()) and (
            private or ("CPU" in first["Resources"] and not has_autoscaler())
        )
        needs = {"CPU": 1.0} | (resources or {})
        self.threads = max(1, int(needs["CPU"]))
        self._needs = {name: amount for name, amount in needs.items() if amount}
        if not self._needs and workers is None:
            raise ValueError("workers that reserve nothing fit without end; give workers= too")
        self._unreserved = 0
        """So many actors run on CPUs that the caller has already, and reserve none."""
        if self._group is not None:
            own = ray.get_runtime_context().get_assigned_resources()
            self._bundles = _without(self._group.bundle_specs, own)
            if resources is None and not self.room():
                self._unreserved = workers or math.ceil(own.get("CPU", 0))
        elif self.local and resources is None:
            self._unreserved = workers or usable_cores()

    def options(self, seat: int) -> dict[str, Any]:
        needs = dict(self._needs) if seat >= self._unreserved else {}
        options: dict[str, Any] = {
            "num_cpus": needs.pop("CPU", 0),
            "num_gpus": needs.pop("GPU", None),
            "memory": int(needs.pop("memory", 0)) or None,
            "resources": needs,
            "scheduling_strategy": "SPREAD",
        }
        if self._group is not None:
            options["scheduling_strategy"] = PlacementGroupSchedulingStrategy(self._group)
        elif 0 < self._unreserved <= seat:  # for a node that joined what was one machine
            options["label_selector"] = {"ray.io/node-id": f"!{self._first_node}"}
        return options

    def devices(self, options: dict[str, Any]) -> dict[str, str | None]:
        """Variables that let a local actor see the driver's GPUs, which some Rays hide from it."""
        if not self.local or options["num_gpus"] or "label_selector" in options:
            return {}
        return {name: os.environ.get(name) for name in _VISIBLE_DEVICES}

    def room(self) -> float:
        """How many fit, were nothing else running."""
        return self._unreserved + sum(map(self._fitting, self._places()))

    def free(self) -> float:
        """At most so many more fit now."""
        if self._unreserved or self._group is not None:
            return math.inf
        return self._fitting(ray.available_resources())

    def side_by_side(self, actors: int) -> bool:
        """Whether so many can start at once, each on a CPU of its own."""
        return actors <= (usable_cores() if self.local else self.room())

    def may_grow(self) -> bool:
        """A cluster found without CPUs is there to be joined, and by more than its first node."""
        if self.closed:
            return False
        empty = self._began_empty or not any("CPU" in place for place in self._places())
        return empty or has_autoscaler() is not False

    def has_idle_head(self) -> bool:
        """Then the nodes that have joined so far need not be all."""
        return not all("CPU" in place for place in self._places())

    def describe(self) -> str:
        """Of a request that is not met."""
        places = self._places()
        total = {name: sum(place.get(name, 0) for place in places) for name in self._needs}
        if self._group is not None:
            has = f"the placement group has {_listed(total)} beyond the caller's own"
        else:
            available = ray.available_resources()
            free = {name: available.get(name, 0) for name in self._needs}
            nodes = "1 node has" if len(places) == 1 else f"{len(places)} nodes have"
            has = f"the cluster's {nodes} {_listed(total)}, with {_listed(free)} free"
        return f"each worker needs {_listed(self._needs) or 'nothing'}, and {has}"

    def _places(self) -> list[_Resources]:
        if self._group is not None:
            return self._bundles
        taken = self._first_node if self._unreserved else None
        return [node["Resources"] for node in _nodes() if node["NodeID"] != taken]

    def _fitting(self, place: _Resources) -> float:
        shares = (place.get(name, 0) / amount for name, amount in self._needs.items())
        return min((math.floor(share + 1e-9) for share in shares), default=math.inf)


def _nodes() -> list[dict[str, Any]]:
    return [node for node in ray.nodes() if node["Alive"]]


def _without(bundles: list[_Resources], own: _Resources) -> list[_Resources]:
    """Ray does not tell which bundle the caller is in; by custom it is the first that holds it."""
    left = [dict(bundle) for bundle in bundles]
    for bundle in left:
        if all(bundle.get(name, 0) >= own[name] for name in own.keys() - {"bundle"}):
            bundle.update({name: bundle[name] - own[name] for name in own.keys() & bundle.keys()})
            break
    return left


def _listed(resources: _Resources) -> str:
    return ", ".join(f"{name}={amount:g}" for name, amount in resources.items())
