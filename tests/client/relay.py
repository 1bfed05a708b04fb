"""A faulty network between a client and a real service."""

import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


class Relay(ThreadingHTTPServer):
    """Passes requests on, unless it is `down`. It loses the answers to the next `lost_answers` posts."""

    def __init__(self, service):
        super().__init__(("127.0.0.1", 0), Handler)
        self.service, self.url = service, f"http://127.0.0.1:{self.server_port}"
        self.down, self.lost_answers, self.posts = False, 0, []
        self.rewrite = lambda content: content
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()

    def handle_error(self, *_):
        """A client may go at any time."""


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        relay, body = self.server, self.rfile.read(int(self.headers.get("Content-Length", 0)))
        if relay.down:
            return
        headers = {"Content-Type": self.headers["Content-Type"]}
        answer = relay.service.http.request(self.command, self.path, content=body, headers=headers)
        if self.command == "POST":
            relay.posts.append(json.loads(body))
            if relay.lost_answers:
                relay.lost_answers -= 1
                return
        self.send_response(answer.status_code)
        self.end_headers()
        self.wfile.write(relay.rewrite(answer.content))

    def do_POST(self):
        self.do_GET()

    def log_message(self, *_):
        """Stay quiet."""
