"""Efficiency = ‖As‖² / (‖A‖² ‖s⊥‖²), from the parts of a problem. No I/O, and no published number."""
