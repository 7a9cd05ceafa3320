"""How trades on an FX market change as its quotes do."""
