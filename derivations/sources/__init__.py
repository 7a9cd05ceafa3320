"""The formulas and figures of the three sources, in their own notation. Nothing is derived from these."""
