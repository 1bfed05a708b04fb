"""Opens one of the service's pages for the user."""

import os
import sys
import threading
import webbrowser


def open_browser(url: str) -> None:
    """Open a window, if there is a desktop: a text browser would take over the terminal."""
    desktop = any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER")))
    if desktop or sys.platform in ("win32", "darwin"):
        threading.Thread(target=webbrowser.open, args=(url,), daemon=True).start()
