"""The tables of a LaTeX manuscript, read in stages: `source`, `tables`, `grid`, `values`. TeX is never run."""
