"""Any table to raw rows: a parser gives a long table, and a mapping says what its labels mean.

Start at `reader.read`. A file takes these steps, of which `engine.interpreted` runs the second to the fourth:

1. `locating` gets its long tables (`long`) from a parser of `sources.formats`, or else from a `header` and the `body`
   below it. `own.tables` finds the header of an own table, and `crosstab` that of an office's.
2. `roles` says which column is the place, the year, the age and so on. `selection` chooses the cells that are read,
   and `places` whose they are.
3. `series` sorts the numbers (`values`) by variable, population, year and age. `meanings` and `measures` say what each
   label and title stands for, with the vocabulary of `labels`, `groups` and `phrases`.
4. `plausibility` questions the figures, `sums` adds up what is given in pieces, and `items` makes rows of them, once
   `schedules` has put the ages in one run.
5. `raw_rows` joins the rows of all the file's tables.

`drafting` writes the mapping that `fertility inspect` prints.
"""
