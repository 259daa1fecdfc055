"""Forecasts of rates, women and births.

Matrices have a row for each forecast and a column for each age. They are summed along rows alone, so that no digit
depends on which other populations are in the batch.
"""
