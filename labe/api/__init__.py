"""The public Python functions.

A `source` is a bundled name, the path of a YAML config, or a dict in the same schema, where a weight may be a
function of (t) or (t, gamma) and a density a function of (x, theta). A frame's notes are in `frame.attrs["notes"]`.
Bad input raises `LabeError`.
"""
