"""Cells to a mapping, and the questions that are still open. All vocabulary and all guessing live here."""
