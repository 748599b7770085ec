"""Reading the files that people make. `variables.read_variables` takes these steps:

1. Unpack the file, tell its format, and decode text (`tables.formats`, `decoding`).
2. Split it into rows of cells (`tables.separators`, `tables.delimited`, `tables.typed`).
3. Take as the header the row that names the target (`tables.header`, `tables.finder`).
4. Skip the units above the data, and labelled totals and notes below (`tables.edges`).
5. Parse the rows between, but for comments and repeated headers (`tables.body`, `tables.cells`).
6. Read the target, and the event, weights and folds (`roles`).
7. Read each other column as numbers or levels, or leave it out (`columns`, `identifiers`).
8. Leave out the incomplete rows, or fill their gaps (`rows`).
9. Make indicators of the levels, and lay out X (`predictor`).

`tables.reader.read_table` stops after step 5. `points.read_points` needs no target.
"""
