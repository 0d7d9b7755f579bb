"""What can be asked: objectives and constraints."""

from adaptive_engine.oracles._conformance import check_objective
from adaptive_engine.oracles._constraint import Constraint
from adaptive_engine.oracles._coverage import Coverage
from adaptive_engine.oracles._errors import OracleError
from adaptive_engine.oracles._facility_location import FacilityLocation
from adaptive_engine.oracles._feature_based import FeatureBased
from adaptive_engine.oracles._graph_cut import GraphCut
from adaptive_engine.oracles._group_caps import GroupCaps
from adaptive_engine.oracles._independence import Independence
from adaptive_engine.oracles._least_squares import LeastSquares
from adaptive_engine.oracles._limits import Cardinality, Knapsack
from adaptive_engine.oracles._log_det import LogDet
from adaptive_engine.oracles._modular import Modular
from adaptive_engine.oracles._objective import IncrementalObjective, Objective
from adaptive_engine.oracles._revenue import Revenue
from adaptive_engine.oracles._set_function import SetFunction

__all__ = [
    "Cardinality",
    "Constraint",
    "Coverage",
    "FacilityLocation",
    "FeatureBased",
    "GraphCut",
    "GroupCaps",
    "IncrementalObjective",
    "Independence",
    "Knapsack",
    "LeastSquares",
    "LogDet",
    "Modular",
    "Objective",
    "OracleError",
    "Revenue",
    "SetFunction",
    "check_objective",
]
