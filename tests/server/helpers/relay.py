"""Stands between one client and a test's server, so that a test can act at an exact point of what the client does."""

import select
import socket
import threading
from contextlib import suppress


class Relay:
    """`meddle` is called with each piece that the client sends, and returns what the server is to get."""

    def __init__(self, server, meddle):
        self.server, self.meddle, self.socket = server, meddle, str(server.folder / "relay")
        self.drops_next_reply, self.error = False, None
        self.listener = socket.create_server(self.socket, family=socket.AF_UNIX)
        self.listener.settimeout(60)
        self.thread = threading.Thread(target=self.run, daemon=True)

    def __enter__(self):
        self.thread.start()
        return self

    def __exit__(self, *_):
        self.thread.join(60)
        self.listener.close()
        if self.error:
            raise self.error

    def run(self):
        try:
            with self.listener.accept()[0] as client, socket.socket(socket.AF_UNIX) as server:
                server.connect(self.server.socket)
                with suppress(ConnectionError):
                    self.pass_on(client, server)
        except BaseException as error:
            self.error = error

    def pass_on(self, client, server):
        while True:
            for ready in select.select([client, server], [], [])[0]:
                if not (data := ready.recv(1 << 20)) or ready is server and self.drops_next_reply:
                    return
                if ready is server:
                    client.sendall(data)
                else:
                    server.sendall(self.meddle(data))
