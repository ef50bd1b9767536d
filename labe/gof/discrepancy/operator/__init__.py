"""The operator A of a statistic that is given by a formula. `general.py` is the entry point."""
