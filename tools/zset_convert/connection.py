"""Talking to one server, in RESP2."""

import socket
import ssl
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

Word = str | bytes | int
CONNECT_SECONDS = 5
# A large set's conversion is one command.
REPLY_SECONDS = 600


class Failure(Exception):
    """The work cannot go on. The message is for the operator."""


class Unreachable(Failure):
    """There is no connection to a server."""


class ServerError(Failure):
    """An error reply."""

    @property
    def code(self) -> str:
        """The first word of a reply from `Connection.pipeline`, such as NOPERM."""
        return str(self).partition(" ")[0]


@dataclass(frozen=True)
class Address:
    """With port 0, `host` is the path of a Unix socket."""

    host: str
    port: int

    def __str__(self) -> str:
        return f"{self.host}:{self.port}" if self.port else self.host


@dataclass(frozen=True)
class Access:
    """What it takes to get into each server."""

    user: str | None
    password: str | None
    tls: ssl.SSLContext | None
    # The name in the certificates, where servers know each other by address.
    tls_name: str | None


def tls_context(authority: str | None) -> ssl.SSLContext:
    """It verifies the chain and the name."""
    context = ssl.create_default_context(cafile=authority)
    # From 3.13, Python also demands extensions that a plain `openssl req -x509` leaves out. The servers and redis-cli
    # accept such certificates.
    context.verify_flags &= ~ssl.VERIFY_X509_STRICT
    return context


def open_socket(address: Address, access: Access) -> socket.socket:
    if not address.port:
        local = socket.socket(socket.AF_UNIX)
        local.settimeout(CONNECT_SECONDS)
        local.connect(address.host)
        return local
    plain = socket.create_connection((address.host, address.port), CONNECT_SECONDS)
    plain.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return access.tls.wrap_socket(plain, server_hostname=access.tls_name or address.host) if access.tls else plain


def encode(command: Sequence[Word]) -> bytes:
    words = [word if isinstance(word, bytes) else str(word).encode(errors="surrogateescape") for word in command]
    return b"*%d\r\n" % len(words) + b"".join(b"$%d\r\n%b\r\n" % (len(word), word) for word in words)


def fields_of(reply: Sequence[Any]) -> dict[str, Any]:
    """A map, which RESP2 sends as names and values in turn."""
    return {name.decode(): value for name, value in zip(reply[::2], reply[1::2], strict=True)}


class Connection:
    def __init__(self, address: Address, access: Access) -> None:
        self.address = address
        try:
            self.socket = open_socket(address, access)
        except OSError as error:
            raise Unreachable(f"cannot reach {address}: {error}") from error
        self.file = self.socket.makefile("rb")
        if access.user:
            self("AUTH", access.user, access.password or "")
        elif access.password:
            self("AUTH", access.password)
        self("PING")
        self.socket.settimeout(REPLY_SECONDS)

    def read(self) -> Any:
        line = self.file.readline()
        kind, text = line[:1], line[1:-2]
        if not line.endswith(b"\r\n") or kind not in b"+-:$*":
            raise OSError("the connection was closed, or this is not a Redis server. Does it need TLS?")
        if kind == b"-":
            return ServerError(text.decode(errors="replace"))
        if kind == b"+":
            return text
        number = int(text)
        if kind == b":":
            return number
        if number < 0:
            return None
        if kind == b"*":
            return [self.read() for _ in range(number)]
        if len(data := self.file.read(number + 2)) < number + 2:
            raise OSError("the connection was closed")
        return data[:-2]

    def pipeline(self, commands: Sequence[Sequence[Word]]) -> list[Any]:
        """The replies, among which an error is a `ServerError`."""
        try:
            self.socket.sendall(b"".join(map(encode, commands)))
            return [self.read() for _ in commands]
        except (OSError, ValueError) as error:
            raise Unreachable(f"lost {self.address}: {error}") from error

    def __call__(self, *command: Word) -> Any:
        (reply,) = self.pipeline([command])
        if isinstance(reply, ServerError):
            raise ServerError(f"{self.address} refused {command[0]!s}: {reply}")
        return reply

    def info(self, section: str) -> dict[str, str]:
        lines = self("INFO", section).decode(errors="replace").splitlines()
        return dict(line.split(":", 1) for line in lines if ":" in line)
