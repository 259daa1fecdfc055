"""Any table to raw rows: a parser gives a long table, and a mapping says what its labels mean."""
