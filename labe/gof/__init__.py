"""The goodness-of-fit tests. Each kind has a folder with its definition, operator, statistic and reference."""
