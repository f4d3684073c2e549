"""The rows of a request as bytes, a chunk at a time, and the response that sends them."""
