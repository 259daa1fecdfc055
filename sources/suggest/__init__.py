"""Cells to a complete mapping, or to the question that is still open. All vocabulary and all guessing live here.

Start at `suggestion.suggest`. Its steps are:

1. `finding` locates the tables of a grid, by the header of an own table or of an office's, and `body` their rows.
2. `roles` says which column is the place, the year, the age and so on. `selection` accounts for the other columns.
3. `meanings` reads each label and heading, `titles` the lines above them, and `quantities` what they measure together.
4. `places` says whose the figures are, and `marks` what the cells that are no numbers stand for.
5. `doubts` looks at the figures that this mapping gives.

The vocabulary is in `headers`, `labels`, `ages` and `phrases`. Each step raises a `Question` where it cannot be sure,
and `drafting` collects these into the mapping that `fertility inspect` prints.
"""
