"""Hand a cross-validation's metadata, such as weights and groups, to the parts that take it."""

import inspect
from typing import Any, NamedTuple


class Routed(NamedTuple):
    """The keyword arguments of each step."""

    fit: dict[str, Any]
    score: dict[str, Any]
    split: dict[str, Any]


def router_of(estimator: Any, splitter: Any, scorer: Any) -> Any:
    from sklearn.utils.metadata_routing import MetadataRouter, MethodMapping

    router = MetadataRouter(owner="the selector")
    parts = {"fit": estimator, "split": splitter, "score": scorer}
    for callee, part in parts.items():
        router.add(
            **{callee: part}, method_mapping=MethodMapping().add(caller="fit", callee=callee)
        )
    return router


def routed(estimator: Any, splitter: Any, scorer: Any, metadata: dict[str, Any]) -> Routed:
    """By the parts' requests if scikit-learn's routing is on; otherwise by the usual names."""
    from sklearn import get_config
    from sklearn.exceptions import UnsetMetadataPassedError

    given = {name: value for name, value in metadata.items() if value is not None}
    others = sorted(given.keys() - {"sample_weight", "groups"})
    if get_config()["enable_metadata_routing"]:
        router = router_of(estimator, splitter, scorer)
        try:
            router.validate_metadata(method="fit", params=given)
            found = router.route_params(caller="fit", params=given)
            return Routed(*(dict(found[step][step]) for step in Routed._fields))
        except UnsetMetadataPassedError:
            if others or hasattr(estimator, "steps"):  # a lone estimator leaves no doubt
                raise
    elif others:
        raise TypeError(
            f"{others[0]} can only be routed; call sklearn.set_config(enable_metadata_routing=True)"
        )
    split = {"groups": given.get("groups")}
    is_builtin = type(splitter).__module__.startswith("sklearn.")
    if "groups" in given and is_builtin and "Group" not in type(splitter).__name__:
        raise ValueError("this cv ignores groups; use one such as GroupKFold, or leave them out")
    if (weights := given.get("sample_weight")) is None:
        return Routed({}, {}, split)
    return Routed({name_for_weights(estimator): weights}, {"sample_weight": weights}, split)


def name_for_weights(estimator: Any) -> str:
    if hasattr(estimator, "steps"):
        name, last = estimator.steps[-1]
        return f"{name}__{name_for_weights(last)}"
    parameters = inspect.signature(estimator.fit).parameters.values()
    if not any(
        each.name == "sample_weight" or each.kind == each.VAR_KEYWORD for each in parameters
    ):
        raise ValueError(f"{type(estimator).__name__} takes no sample_weight; leave it out")
    return "sample_weight"
