"""A line-based instrument on a pty, whose replies a test supplies."""

from .pty_instrument import PtyInstrument


class Scripted(PtyInstrument):
    """`answer` gets each request without its `end`, and returns the reply's bytes or None."""

    def __init__(self, answer=lambda request: None, end=b"\r"):
        super().__init__()
        self.requests = []
        self._answer, self._end = answer, end
        self._unfinished = b""

    def hear(self, data):
        *requests, self._unfinished = (self._unfinished + data).split(self._end)
        for request in requests:
            self.requests.append(request)
            self.say(self._answer(request))
