"""The HTTP service around the live sessions: routes, security, metrics and pages."""
