"""From a file to a `table.DataTable`. `reader` makes a `grid`, and `finder` cuts out the table.

A line of text is split only when it is asked for, so a long file can be judged by its two ends.
"""
