"""Results as text, Markdown, LaTeX, CSV, JSON and plots. Nothing here computes a result."""
