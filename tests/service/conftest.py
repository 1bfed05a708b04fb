from tests.live.conftest import connect, open_session, service

__all__ = ["connect", "open_session", "service"]
