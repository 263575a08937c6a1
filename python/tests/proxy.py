"""A TCP proxy on loopback that notes requests, counts bytes, and can fall silent."""

import contextlib
import re
import socket
import threading


class Proxy:
    def __init__(self, server_port):
        self.requests = []
        self.fetched = 0
        self.is_silent = False
        self.has_swallowed = threading.Event()
        self._server_port = server_port
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._sockets = [self._listener]
        self.port = self._listener.getsockname()[1]
        threading.Thread(target=self._accept, daemon=True).start()

    def close(self):
        for each in self._sockets:
            with contextlib.suppress(OSError):
                each.shutdown(socket.SHUT_RDWR)
            each.close()

    def _accept(self):
        with contextlib.suppress(OSError):
            while True:
                client, _ = self._listener.accept()
                server = socket.create_connection(("127.0.0.1", self._server_port))
                self._sockets += [client, server]
                for ends in [(client, server, False), (server, client, True)]:
                    ends[0].setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    threading.Thread(target=self._pass_on, args=ends, daemon=True).start()

    def _pass_on(self, source, sink, is_answer):
        with contextlib.suppress(OSError):
            while data := source.recv(1 << 18):
                if self.is_silent:
                    self.has_swallowed.set()
                    continue
                if is_answer:
                    self.fetched += len(data)
                elif request := re.match(rb"([A-Z]+ \S+) HTTP/1", data):
                    self.requests.append(request[1].decode())
                sink.sendall(data)
        with contextlib.suppress(OSError):
            sink.shutdown(socket.SHUT_RDWR)
        source.close()
