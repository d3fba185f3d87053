"""The command line: the only part of this package that imports simulate."""
