"""Cells and a complete mapping to raw rows. It knows only our own labels, and guesses nothing.

1. `cells` unpivots the table, replaces each label by what the mapping says of it, and groups the figures into series.
2. `sums` adds up what the table gives in pieces: sexes, orders and months.
3. `items` makes rows of the series, once `schedules` has put the ages of each in one run.
4. `raw_rows` joins the rows of all the tables of a file.

`complete_mapping` declares what they are given. `sources.suggest` writes it.
"""
