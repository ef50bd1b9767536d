"""From a data file, an array or a frame to a sample."""
