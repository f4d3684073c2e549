"""Where each request runs (on the event loop or on threads), and what is cached for the next."""
