"""Claims on the package as it is installed and compiled. They call its public names alone, and all are numerical."""
