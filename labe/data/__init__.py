"""A sample from a data file or from Python: rows of cells, the block of data among them, and its columns."""
