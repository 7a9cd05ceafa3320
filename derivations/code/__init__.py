"""Ties the derived formulas to the code that runs, by running the package's own source on exact numbers."""
