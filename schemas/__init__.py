"""What each table is: key, columns, units, meaning and checks."""
