"""A client for the Variate service."""

from variate_client.client import Client
from variate_client.errors import UnavailableError, VariateError, VariateWarning
from variate_client.result import Result

__all__ = ["Client", "Result", "UnavailableError", "VariateError", "VariateWarning"]
