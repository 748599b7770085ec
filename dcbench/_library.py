"""The names of the `dcbench` package, with the built-in algorithms and problems registered."""

import dcbench.algorithms
import dcbench.parts
import dcbench.problems  # noqa: F401
from dcbench.core.errors import ConditionWarning as ConditionWarning
from dcbench.core.errors import InputError as InputError
from dcbench.core.errors import Skip as Skip
from dcbench.core.parameters import Schedule as Schedule
from dcbench.core.problem import Problem as Problem
from dcbench.core.registry import make_problem as make_problem
from dcbench.core.registry import register_algorithm as register_algorithm
from dcbench.core.registry import register_problem as register_problem
from dcbench.core.solving.result import Result as Result
from dcbench.core.solving.solve import solve as solve
from dcbench.core.solving.step import Move as Move
from dcbench.core.solving.step import Step as Step
from dcbench.core.solving.stopping import Stop as Stop
from dcbench.core.terms import Constraint as Constraint
from dcbench.core.terms import Convex as Convex
from dcbench.core.terms import Smooth as Smooth
from dcbench.modelling import from_cvxpy as from_cvxpy
from dcbench.modelling import from_cvxpy_problem as from_cvxpy_problem
from dcbench.outside.program import register_program as register_program
from dcbench.outside.solver import register_solver as register_solver
