"""Reading the tables of a LaTeX manuscript. TeX is never run.

`source` expands the manuscript, `tables` finds its tables, `grid` splits one into cells, `plain` gives the text of a
cell, and `values` the number in that text.
"""
