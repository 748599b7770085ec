"""Refusing, by name, what dcbench cannot take from CVXPY."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import cvxpy as cp
import numpy as np

from dcbench.common.errors import InputError, brief, describe
from dcbench.dc.cvx.internals import in_real_terms, substituted


def supported_form(model: Any) -> Any:
    """The model with no complex constant. Other things that are not supported are refused."""
    for variable in model.variables():
        if variable.is_complex():
            raise InputError(f"{variable.name()} is complex. Use its real and imaginary parts.")
        if variable.attributes["integer"] or variable.attributes["boolean"] not in (True, False):
            raise InputError(f"{variable.name()} is integer. Only boolean=True can be made DC.")
    for parameter in model.parameters():
        if parameter.value is None:
            raise InputError(f"the parameter {parameter.name()} has no value.")
    constants = [*model.constants(), *model.parameters()]
    _require_numbers(constants, np.isnan, "the model has a NaN")
    in_objective = [*model.objective.constants(), *model.objective.parameters()]
    _require_numbers(in_objective, np.isinf, "the objective has an infinity")
    complex_constants = [constant for constant in constants if constant.is_complex()]
    if not complex_constants:
        return model

    frozen = substituted(model, [(each, cp.Constant(each.value)) for each in model.parameters()])
    with suppress(Exception):
        real_model = in_real_terms(frozen)
        # The variables' order is the layout of x, which the user relies on.
        if [each.id for each in real_model.variables()] == [each.id for each in model.variables()]:
            return real_model
    name = " ".join(complex_constants[0].name().split())
    raise InputError(f"the constant {brief(name)} is complex. Use its real and imaginary parts.")


def _require_numbers(constants: list[Any], is_wrong: Any, fault: str) -> None:
    for constant in constants:
        value = constant.value
        if is_wrong(value.data if hasattr(value, "nnz") else value).any():
            raise InputError(f"{fault}, in {brief(' '.join(constant.name().split()))}.")


@contextmanager
def faults_as_input_errors() -> Iterator[None]:
    """CVXPY raises all kinds of exception for a model that one of its steps cannot take."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except RecursionError:
        raise InputError("the model is nested too deeply. Write its sums with cp.sum.") from None
    except Exception as error:
        raise InputError(f"this model is not supported ({describe(error)}).") from error
