"""From a YAML config, or the same schema as Python objects, to a table."""
