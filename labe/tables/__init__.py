"""A table of tests and alternatives, and its efficiencies, optima and spectra as plain records."""
