"""The routes, a module for each group. A new module's `router` joins `service.web.app`."""
