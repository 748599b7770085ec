"""From a file to a `table.DataTable`. `reader` splits the file, and `finder` cuts out the table.

Only the two ends of a long text are judged row by row. Its middle is split in `blocks`.
"""
