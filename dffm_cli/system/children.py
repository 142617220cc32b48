"""Manners for our child processes."""

import os
import signal
import threading
import time


def follow_parent() -> None:
    """Leave Ctrl-C to the parent, and end when it does, even if it was killed."""
    parent = os.getppid()

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
