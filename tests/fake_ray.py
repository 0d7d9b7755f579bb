"""A cluster on paper, with its own clock: the real pool and dispatcher run on it in no time."""

import collections
import functools
import itertools
import math
import pickle
import types

from ray.exceptions import GetTimeoutError

from adaptive_engine import _engine
from adaptive_engine._profiling.clock import RunClock
from adaptive_engine.cluster import _actor_pool, _capacity
from adaptive_engine.cluster._wire import Channel
from adaptive_engine.oracles._core.worker import Worker

START = 1.0  # seconds from an actor's placing to its first answer


class Node:
    def __init__(self, name, resources, joins, silent):
        self.name, self.resources, self.joins, self.silent = name, resources, joins, silent
        self.taken_until = 0.0  # by another driver
        self.answered = 0


class Actor:
    def __init__(self, cluster, options):
        self.cluster, self.options = cluster, options
        self.needs = {"CPU": options["num_cpus"], "GPU": options["num_gpus"] or 0}
        self.node, self.ready = None, math.inf
        for name in ("digest", "ping", "load", "answer"):
            setattr(self, name, types.SimpleNamespace(remote=functools.partial(self._call, name)))

    def _call(self, name, *arguments):
        value, seconds = "digest" if name == "digest" else None, 0.0
        if name == "load":
            self._worker = Worker(arguments[1].unpack(), arguments[2].unpack())
            self._channel = Channel(shards := self._worker.traits.shards)
            if shards:
                shards.hold(*arguments[-1])
        elif name == "answer":
            block = self._channel.decode(*arguments)
            seconds = self.cluster.seconds_per_query * sum(map(len, block))
            value = pickle.dumps(self._worker.answer(block)._replace(seconds=seconds))
            self.node.answered += 1
        return Call(self, self.cluster.now + seconds, value)


class Call:
    def __init__(self, actor, end, value):
        self.actor, self.end, self.value = actor, end, value

    def is_done(self, now):
        node = self.actor.node
        return now >= max(self.end, self.actor.ready) and not node.silent[0] <= now < node.silent[1]


class FakeRay:
    def __init__(self, patch):
        self.now, self.seconds_per_query = 0.0, 0.05
        self.all_nodes, self.actors = [], []
        self.autoscaler, self.group, self.assigned = None, None, {}
        """`autoscaler` has the resources of the nodes that it adds, 20 s after a demand."""
        self.util = types.SimpleNamespace(get_current_placement_group=lambda: self.group)
        self._names = itertools.count()
        idle = {"acquire": lambda *_: None, "release": lambda: None}
        runtime = types.SimpleNamespace(private=False, actor_environment={}, **idle)
        for module in (_actor_pool, _capacity):
            patch.setattr(module, "ray", self)
            patch.setattr(module, "has_autoscaler", lambda: self.autoscaler is not None)
        patch.setattr(_actor_pool, "RUNTIME", runtime)
        patch.setattr(_actor_pool, "_RemoteActor", self)
        patch.setattr(_actor_pool, "package_digest", lambda: "digest")
        patch.setattr(_actor_pool, "files_of", lambda modules: {})
        patch.setattr(_actor_pool, "time", self)
        patch.setattr(_engine, "RunClock", lambda: RunClock(lambda: self.now))

    def monotonic(self):
        return self.now

    def sleep(self, seconds):
        self.now += seconds

    def add(self, joins=0.0, silent=(0, 0), **resources):
        self.all_nodes.append(Node(str(next(self._names)), resources, joins, silent))
        return self.all_nodes[-1]

    def _alive(self):
        return [node for node in self.all_nodes if node.joins <= self.now]

    def nodes(self):
        return [{"NodeID": n.name, "Alive": True, "Resources": n.resources} for n in self._alive()]

    def _free(self, node):
        free = collections.Counter(node.resources if self.now >= node.taken_until else {})
        for actor in self.actors:
            free.subtract(actor.needs if actor.node is node else {})
        return free

    def available_resources(self):
        return dict(sum(map(self._free, self._alive()), collections.Counter()))

    def get_runtime_context(self):
        return types.SimpleNamespace(get_assigned_resources=lambda: self.assigned)

    def options(self, **options):
        def remote(*_):
            self.actors.append(Actor(self, options))
            return self.actors[-1]

        return types.SimpleNamespace(remote=remote)

    def _place(self):
        for actor in [each for each in self.actors if each.node is None]:
            barred = actor.options.get("label_selector", {}).get("ray.io/node-id", "")[1:]
            for node in self._alive():
                free = self._free(node)
                if node.name != barred and all(free[k] >= v for k, v in actor.needs.items()):
                    actor.node, actor.ready = node, self.now + START
                    break
            else:
                if self.autoscaler and len(self._alive()) == len(self.all_nodes):
                    self.add(self.now + 20, **self.autoscaler)

    def wait(self, calls, num_returns=1, timeout=None):
        deadline = self.now + timeout
        while True:
            self._place()
            done = [call for call in calls if call.is_done(self.now)][:num_returns]
            if len(done) == num_returns or self.now >= deadline:
                return done, [call for call in calls if call not in done]
            self.now = min([deadline, *(call.end for call in calls if call.end > self.now)])

    def get(self, call, timeout):
        if not self.wait([call], timeout=timeout)[0]:
            raise GetTimeoutError
        return call.value

    def put(self, item):
        return item

    def kill(self, actor):
        self.actors.remove(actor)

    def is_initialized(self):
        return True
