"""What can be asked: objectives and constraints."""

from adaptive_engine.oracles._advertising import StochasticRevenue
from adaptive_engine.oracles._conflicts import Conflicts, Separation
from adaptive_engine.oracles._conformance import check_objective
from adaptive_engine.oracles._constraint import Constraint
from adaptive_engine.oracles._coverage import Coverage, ProbabilisticCoverage, SaturatedCoverage
from adaptive_engine.oracles._d_optimality import DOptimality
from adaptive_engine.oracles._disparity import DisparityMin, DisparitySum
from adaptive_engine.oracles._entropy import Entropy
from adaptive_engine.oracles._errors import OracleError
from adaptive_engine.oracles._facility_forms import DiverseFacilityLocation, GuidedFacilityLocation
from adaptive_engine.oracles._facility_location import FacilityLocation
from adaptive_engine.oracles._fairness import ProcessFairness
from adaptive_engine.oracles._feature_based import FeatureBased
from adaptive_engine.oracles._graph_cut import GraphCut, SumRedundancy
from adaptive_engine.oracles._graphic_matroid import GraphicMatroid
from adaptive_engine.oracles._group_caps import GroupCaps
from adaptive_engine.oracles._guided_cut import GuidedGraphCut
from adaptive_engine.oracles._guided_log_det import GuidedLogDet
from adaptive_engine.oracles._independence import Independence
from adaptive_engine.oracles._least_squares import LeastSquares
from adaptive_engine.oracles._limits import Cardinality, Knapsack
from adaptive_engine.oracles._log_det import LogDet
from adaptive_engine.oracles._logistic import Logistic
from adaptive_engine.oracles._model_score import ModelScore
from adaptive_engine.oracles._modular import Modular
from adaptive_engine.oracles._objective import IncrementalObjective, Objective
from adaptive_engine.oracles._revenue import Revenue
from adaptive_engine.oracles._set_function import SetFunction
from adaptive_engine.oracles._sharded import Sharded
from adaptive_engine.oracles._stochastic import StochasticObjective

__all__ = [
    "Cardinality",
    "Conflicts",
    "Constraint",
    "Coverage",
    "DOptimality",
    "DisparityMin",
    "DisparitySum",
    "DiverseFacilityLocation",
    "Entropy",
    "FacilityLocation",
    "FeatureBased",
    "GraphCut",
    "GraphicMatroid",
    "GroupCaps",
    "GuidedFacilityLocation",
    "GuidedGraphCut",
    "GuidedLogDet",
    "IncrementalObjective",
    "Independence",
    "Knapsack",
    "LeastSquares",
    "LogDet",
    "Logistic",
    "ModelScore",
    "Modular",
    "Objective",
    "OracleError",
    "ProbabilisticCoverage",
    "ProcessFairness",
    "Revenue",
    "SaturatedCoverage",
    "Separation",
    "SetFunction",
    "Sharded",
    "StochasticObjective",
    "StochasticRevenue",
    "SumRedundancy",
    "check_objective",
]
