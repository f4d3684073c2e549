"""The requests that are answered with numbers about a sample, and their results."""
