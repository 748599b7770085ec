"""What `report` and `compare` write into a results folder. Light, so that `run` can import it."""

DOCUMENTS = {"html": "report.html", "latex": "table.tex", "markdown": "table.md"}
FIGURES = "figures"
COMPARISON = "comparison.csv"
DERIVED = (*DOCUMENTS.values(), FIGURES, COMPARISON)
