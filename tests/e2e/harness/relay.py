"""A TCP relay on loopback that can fail as a network does."""

import contextlib
import select
import socket
import threading

from .process import free_port


class Relay:
    """Stands between a client and the server on `target_port`.

    `allows`, if set, judges each piece that a client sends; the relay hangs up if it says False.
    `alter`, if set, rewrites each piece that the server sends. If it `lingers`, neither side is
    told that the other has hung up. `connections` counts those on which the client has sent
    something, so not the agent's probes.
    """

    log = ""

    def __init__(self, target_port):
        self.target_port = target_port
        self.port = free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self.allows = None
        self.alter = None
        self.lingers = False
        self.connections = 0
        self._mode = "pass"
        self._peers = {}
        self._clients = set()
        self._unused = set()
        self._deaf = set()
        self._held = []
        self._abandoned = []
        self._lock = threading.Lock()
        self._listener = socket.create_server(("127.0.0.1", self.port))
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def heal(self):
        """New connections pass. Those that have lost bytes stay dead, and open."""
        self._set("pass")

    def cut(self):
        """Hangs up on everybody, until heal()."""
        self._set("cut")

    def swallow(self, upstream=True):
        """Bytes vanish while sockets stay open; without `upstream`, only the server's."""
        self._set("swallow" if upstream else "swallow replies")

    def hold(self):
        """What the server sends waits until heal()."""
        self._set("hold")

    def is_holding(self, part):
        with self._lock:
            return any(part in data for _, data in self._held)

    def close(self):
        self._set("closed")
        self._thread.join()
        self._listener.close()

    def _set(self, mode):
        with self._lock:
            self._mode = mode
            while self._held:
                end, data = self._held.pop(0)
                with contextlib.suppress(OSError):
                    end.sendall(data)
            if mode in ("cut", "closed"):
                for end in self._peers:
                    with contextlib.suppress(OSError):
                        end.shutdown(socket.SHUT_RDWR)

    def _accept(self):
        client, _ = self._listener.accept()
        server = socket.socket()
        if self._mode == "cut" or server.connect_ex(("127.0.0.1", self.target_port)) != 0:
            client.close()
            server.close()
            return
        for end in client, server:
            end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._peers.update({client: server, server: client})
        self._clients.add(client)
        self._unused.add(client)

    def _hang_up(self, end):
        for each in end, self._peers[end]:
            del self._peers[each]
            self._clients.discard(each)
            self._deaf.discard(each)
            self._unused.discard(each)
            if self.lingers:
                self._abandoned.append(each)
            else:
                each.close()

    def _forward(self, end):
        from_client = end in self._clients
        data = end.recv(65536)
        if data and end in self._unused:
            self._unused.remove(end)
            self.connections += 1
        if not data or (from_client and self.allows and not self.allows(data)):
            raise ConnectionError
        if self.alter and not from_client:
            data = self.alter(data)
        if self._mode == "swallow" or (self._mode == "swallow replies" and not from_client):
            self._deaf.add(end)
        if self._mode == "hold" and not from_client:
            self._held.append((self._peers[end], data))
        elif end not in self._deaf:
            self._peers[end].sendall(data)

    def _run(self):
        while self._mode != "closed":
            for end in select.select([self._listener, *self._peers], [], [], 0.1)[0]:
                with self._lock:
                    if end is self._listener:
                        self._accept()
                    elif end in self._peers:
                        try:
                            self._forward(end)
                        except OSError:
                            self._hang_up(end)
        for end in *self._peers, *self._abandoned:
            end.close()
