"""The FastAPI application: middleware, the access log and the OpenAPI document."""
