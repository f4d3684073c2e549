"""The memory account, which keeps the whole server within `VARIATE_MEMORY_BYTES`."""
