"""A pty, and a thread that plays the instrument on it."""

import os
import select
import tempfile
import threading
import time
import tty

HEARTBEAT = 0.01


class PtyInstrument:
    """Serves `port` inside a `with` block. A subclass defines `hear`, and may define `idle`.

    `lag` is the longest that a busy machine has held the instrument up.
    """

    def __init__(self):
        self.lag = 0
        self._master, self._slave = os.openpty()
        tty.setraw(self._slave)
        os.set_blocking(self._master, False)
        # An agent that outlives us must not find the pty's number, which another test gets next.
        self._folder = tempfile.TemporaryDirectory()
        self.port = f"{self._folder.name}/line"
        os.symlink(os.ttyname(self._slave), self.port)
        self._serving = True
        self._awake = time.monotonic()
        self._thread = threading.Thread(target=self._serve)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._serving = False
        self._thread.join()
        self._folder.cleanup()
        os.close(self._master)
        os.close(self._slave)

    def hear(self, data):
        """Called with each piece of input."""
        raise NotImplementedError

    def idle(self):
        """Called at each heartbeat without input."""

    def say(self, data):
        """Waits for room in the pty, but not beyond the end of the `with` block."""
        while data and self._serving:
            if select.select([], [self._master], [], HEARTBEAT)[1]:
                data = data[os.write(self._master, data):]

    def pause(self, seconds):
        """A delay that is meant, and so is no lag."""
        time.sleep(seconds)
        self._note_lag(seconds)

    def _note_lag(self, meant=0):
        before, self._awake = self._awake, time.monotonic()
        self.lag = max(self.lag, self._awake - before - meant)

    def _serve(self):
        while self._serving:
            self._listen()
        self._listen()  # A request that expects no reply may still be waiting.

    def _listen(self):
        if select.select([self._master], [], [], HEARTBEAT)[0]:
            self.hear(os.read(self._master, 4096))
        else:
            self.idle()
        self._note_lag()
