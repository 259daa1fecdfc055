"""From raw rows to all other tables: the graph of tables, and the batches of places."""
