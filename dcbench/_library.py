"""The names of the `dcbench` package, with the built-in algorithms and problems registered."""

import dcbench.dc.algorithms
import dcbench.parts
import dcbench.problems  # noqa: F401
from dcbench.common.errors import ConditionWarning as ConditionWarning
from dcbench.common.errors import InputError as InputError
from dcbench.common.errors import Skip as Skip
from dcbench.common.parameters import Schedule as Schedule
from dcbench.dc.cvx import from_cvxpy as from_cvxpy
from dcbench.dc.cvx import from_cvxpy_problem as from_cvxpy_problem
from dcbench.dc.external.program import register_program as register_program
from dcbench.dc.external.solver import register_solver as register_solver
from dcbench.dc.oracles import Oracle as Oracle
from dcbench.dc.problem import Problem as Problem
from dcbench.dc.registry import make_problem as make_problem
from dcbench.dc.registry import register_algorithm as register_algorithm
from dcbench.dc.registry import register_problem as register_problem
from dcbench.dc.solving.result import Result as Result
from dcbench.dc.solving.solve import solve as solve
from dcbench.dc.solving.step import Move as Move
from dcbench.dc.solving.step import Step as Step
from dcbench.dc.solving.stopping import Stop as Stop
from dcbench.dc.terms import Constraint as Constraint
from dcbench.dc.terms import Convex as Convex
from dcbench.dc.terms import Smooth as Smooth
