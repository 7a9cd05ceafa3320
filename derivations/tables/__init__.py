"""The tables in the manual. `python -m derivations.tables` rewrites them from the code."""
