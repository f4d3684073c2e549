"""Statistics of a sample, computed in constant memory without sending it."""
