"""Files in, problems and samples out: configs, published values, corrections and data."""
