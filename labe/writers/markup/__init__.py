"""Text, numbers and formulas in two forms: plain for the terminal and Markdown, and as LaTeX."""
