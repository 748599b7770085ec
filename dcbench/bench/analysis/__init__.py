"""Numbers from stored results. Tables and sentences belong to `report`.

docs/verdicts.md defines the terms. Each of these modules builds on those before it:

1. `instances` tells which runs share a function, and `starts` groups them by starting point.
2. `targets` finds the value of f that counts as solving each instance.
3. `verdicts` says whether each run solved its instance, and at what cost.
4. `gaps` measures against stated optima, and `budgets` says who spent how much.
5. `ranking` orders the algorithms by `relative_costs`. `pairs` sets each run beside the baseline's.
6. `comparison` makes intervals and tests of the pairs, with `statistics`.

Under `rank_by`, `metric` first puts that metric in the place of f.

`profiles`, `curves` and `scaling` give the numbers of the figures. `summary`, `tuning`, `changes`,
`published` and `timing` each serve one file, command, column or warning.
"""
