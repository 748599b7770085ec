"""`auto`, dcbench's default method. Importing this package registers it.

method          the choice of a method, and the order of descent, search and polish
search          the best point so far, and the moves that may lower it
local_search    from a point down to a critical point, by the steps in `descents`
perturbations   moves away from a critical point
strategies      what a budget is spent on, which `portfolio` shares out
"""

from dcbench.dc.algorithms.auto.method import auto

__all__ = ["auto"]
