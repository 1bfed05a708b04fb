"""Runs the service on a thread, from binding its port to closing its last file."""

import asyncio
import socket
import threading
from contextlib import ExitStack
from typing import Self

import uvicorn

from bci_online.core import limits
from bci_online.core.errors import RefusalError
from bci_online.core.settings import Config, SessionSettings
from bci_online.live.manager import SessionManager
from bci_online.service.app import make_app
from bci_online.service.process import allow_more_files, silence_fastapi, tune_interpreter
from bci_online.service.security import check_binding
from bci_online.storage.folder import DataFolder


class Server:
    """The whole service, as a context manager. Inside it, requests to `url` are answered."""

    def __init__(self, config: Config) -> None:
        check_binding(config.server)
        self._config = config
        self._cleanup = ExitStack()

    def __enter__(self) -> Self:
        config = self._config
        allow_more_files()
        silence_fastapi()
        with ExitStack() as cleanup:
            listener = cleanup.enter_context(_listen(config.server.host, config.server.port))
            self.url = _url(*listener.getsockname()[:2])
            folder = DataFolder(config.server.data_dir)
            cleanup.callback(folder.close)
            self.manager = SessionManager(folder)
            self.manager.resources.outlets = config.server.outlets
            cleanup.callback(self.manager.close)
            named = config.model_fields_set & set(SessionSettings.model_fields)
            settings = SessionSettings(**{key: getattr(config, key) for key in named})
            self.manager.launch(settings, config.model)
            self._start_http(listener, cleanup)
            self._cleanup = cleanup.pop_all()
        threading.Thread(target=tune_interpreter, name="tuning").start()
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    def _start_http(self, listener: socket.socket, cleanup: ExitStack) -> None:
        options = uvicorn.Config(
            make_app(self.manager, self._config.server),
            lifespan="off",
            log_config=None,
            access_log=False,  # It would hold tokens given in a query.
            proxy_headers=False,
            ws="websockets-sansio",
            ws_max_size=limits.MAX_BODY_BYTES,
            ws_per_message_deflate=False,
            timeout_graceful_shutdown=2,
        )
        options.load()
        http = uvicorn.Server(options)
        thread = threading.Thread(target=_serve, args=(http, listener), name="http", daemon=True)
        thread.start()

        def stop() -> None:
            self.manager.close()  # First, so that waiting clients get their last results.
            http.should_exit = True
            thread.join()

        cleanup.callback(stop)


def _serve(http: uvicorn.Server, listener: socket.socket) -> None:
    # Windows's default loop closes the listener for good after any error in accepting a connection.
    with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
        runner.run(http.serve([listener]))


def _listen(host: str, port: int) -> socket.socket:
    try:
        listener = socket.create_server(
            (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET
        )
    except OSError as error:
        cause = (error.strerror or "").partition(" (")[0]
        raise RefusalError(
            f"Cannot listen on {host} port {port}: {cause}. Choose another --port or --host."
        ) from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # Connections inherit it.
    return listener


def _url(address: str, port: int) -> str:
    address = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(address, address)
    return f"http://[{address}]:{port}" if ":" in address else f"http://{address}:{port}"
