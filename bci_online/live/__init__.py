"""Live sessions, with their threads and worker processes. Nothing here knows of HTTP."""
