"""Serves localstripe on a free loopback port, which it prints. It is GPL, so it runs only in a process of its own."""

import socket

from aiohttp import web
from localstripe.resources import Store
from localstripe.server import app

if __name__ == "__main__":
    Store.dump_to_disk = lambda _: None  # it would write to a fixed path that every run shares
    listener = socket.create_server(("127.0.0.1", 0))
    print(listener.getsockname()[1], flush=True)
    web.run_app(app, sock=listener, print=None)
