"""The revision numbers by which stored runs tell one version of dcbench's code from another.

A run's key holds the revisions of the components that it goes through, and none of dcbench's
source. Rewording or restructuring the source therefore keeps users' stored runs.

Add 1 to a component's number whenever a change can alter the outcome of some run: its iterates,
status, counts or metrics, or a parameter's default. A message is no part of the outcome. A new
algorithm or problem starts at 1. A number never goes down, as its old runs would count again.

Then record the component's results with `python -m tests.bench.planning.pins`. The tests compare
them on small cases, and so fail if the results change while the number does not.
"""

SOLVE_LOOP = "solve loop"

REVISIONS = {
    # What every run goes through: `solve`, stopping, counting and traces; `Problem` and its terms;
    # parameters and expressions; building instances, and random starts.
    SOLVE_LOOP: 4,
    # What built-in code and plugins share.
    "cvxpy": 3,  # from_cvxpy and from_cvxpy_problem
    "data files": 2,  # the readers of tables, and those in tabular/instances
    "parts": 4,
    "register_program": 1,
    "register_solver": 2,
    # The built-in algorithms, each with the steps that it borrows from algorithms/steps.
    "algorithm adca": 1,
    "algorithm anderson_proximal": 1,
    "algorithm auto": 5,
    "algorithm bdca": 1,
    "algorithm boosted_proximal": 1,
    "algorithm bregman_dca": 1,
    "algorithm bundle": 3,
    "algorithm continuation": 2,
    "algorithm dca": 1,
    "algorithm enhanced_dca": 1,
    "algorithm frank_wolfe": 1,
    "algorithm gist": 3,
    "algorithm indca": 1,
    "algorithm inertial_proximal": 1,
    "algorithm lbfgs": 2,
    "algorithm nmbdca": 1,
    "algorithm pdcae": 1,
    "algorithm penalty_dca": 3,
    "algorithm proximal": 1,
    "algorithm svrg_dca": 1,
    # The built-in problems.
    "problem box_qp": 1,
    "problem circle_packing": 2,
    "problem classification": 2,
    "problem clustering": 2,
    "problem compressed_sensing": 1,
    "problem data_regression": 1,
    "problem deblurring": 1,
    "problem four_critical_points": 2,
    "problem joki": 1,
    "problem k_sparse_regression": 1,
    "problem matrix_completion": 1,
    "problem max_cut": 1,
    "problem nonnegative_pca": 1,
    "problem phase_retrieval": 1,
    "problem quadratic_assignment": 1,
    "problem scaling": 1,
    "problem sparse_regression": 1,
    "problem subgroups": 1,
    "problem trig_quartic": 1,
    "problem trust_region": 1,
}

# A new revision of a component on the right also redoes the runs of the one on the left.
BUILT_ON = {
    "algorithm auto": [
        "algorithm bundle",
        "algorithm continuation",
        "algorithm frank_wolfe",
        "algorithm penalty_dca",
    ],
    "algorithm lbfgs": ["register_solver"],
    "problem box_qp": ["data files", "parts"],
    "problem circle_packing": ["cvxpy"],
    "problem classification": ["data files", "parts"],
    "problem clustering": ["data files"],
    "problem compressed_sensing": ["parts"],
    "problem data_regression": ["data files", "parts"],
    "problem deblurring": ["data files"],
    "problem four_critical_points": ["parts"],
    "problem joki": ["cvxpy"],
    "problem k_sparse_regression": ["parts"],
    "problem matrix_completion": ["parts"],
    "problem max_cut": ["data files", "parts"],
    "problem phase_retrieval": ["parts"],
    "problem quadratic_assignment": ["data files"],
    "problem sparse_regression": ["parts"],
    "problem subgroups": ["parts"],
    "problem trust_region": ["parts"],
}

# The component behind each name that a plugin can take from `dcbench`, besides `dcbench.parts`.
# A plugin that uses any other name depends on the whole of dcbench's source.
PUBLIC_NAMES = {
    "ConditionWarning": SOLVE_LOOP,
    "Constraint": SOLVE_LOOP,
    "Convex": SOLVE_LOOP,
    "InputError": SOLVE_LOOP,
    "Move": SOLVE_LOOP,
    "Oracle": SOLVE_LOOP,
    "Problem": SOLVE_LOOP,
    "Result": SOLVE_LOOP,
    "Schedule": SOLVE_LOOP,
    "Skip": SOLVE_LOOP,
    "Smooth": SOLVE_LOOP,
    "Step": SOLVE_LOOP,
    "Stop": SOLVE_LOOP,
    "register_algorithm": SOLVE_LOOP,
    "register_problem": SOLVE_LOOP,
    # The worker notes which problem or algorithm these two look up, and its revision counts too.
    "make_problem": SOLVE_LOOP,
    "solve": SOLVE_LOOP,
    "from_cvxpy": "cvxpy",
    "from_cvxpy_problem": "cvxpy",
    "register_program": "register_program",
    "register_solver": "register_solver",
}


def revisions_of(component: str) -> dict[str, int]:
    """Return the revision of a component, and those of all that it is built on."""
    revisions = {component: REVISIONS[component]}
    for dependency in BUILT_ON.get(component, ()):
        revisions |= revisions_of(dependency)
    return revisions
