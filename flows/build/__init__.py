"""Every result as a node of one graph, and the executor that runs it."""
