"""The names of the files that `report`, `compare` and `tune` write into a results folder.

This module imports nothing, so that `run` can know the names without loading Matplotlib.
"""

DOCUMENTS = {"html": "report.html", "latex": "table.tex", "markdown": "table.md"}
FIGURES = "figures"
TABLES = "tables"
COMPARISON = "comparison.csv"
RANKING = "ranking.csv"
GAPS = "gaps.csv"
# These are made from the runs, and so are out of date once the runs change.
DERIVED = (*DOCUMENTS.values(), FIGURES, TABLES, COMPARISON, RANKING, GAPS)
TUNED = "tuned.yaml"
