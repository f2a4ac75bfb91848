"""A mail server on loopback that keeps what it is sent."""

import email.policy
import threading
from socketserver import StreamRequestHandler, ThreadingTCPServer

from citygate_api import payments


class FakeSmtp:
    """`answers` gives the code with which an address is refused."""

    def __init__(self):
        self.messages, self.answers = [], {}
        self._server = ThreadingTCPServer(("127.0.0.1", 0), _Session)
        self._server.fake = self

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=[0.02], daemon=True).start()
        return self

    def __exit__(self, *_):
        self._server.shutdown()
        self._server.server_close()

    def connect(self, api, **more):
        where = {"host": "127.0.0.1", "port": self._server.server_address[1], "security": "none"}
        api.json(payments.connect_smtp({**where, "sender": "billing@utility.example", **more}))


class _Session(StreamRequestHandler):
    def handle(self):
        fake = self.server.fake
        self.wfile.write(b"220 ready\r\n")
        for line in self.rfile:
            verb, code = line[:4].upper(), 250
            if verb == b"RCPT":
                code = fake.answers.get(line.decode().partition("<")[2].partition(">")[0], 250)
            elif verb == b"DATA":
                self.wfile.write(b"354 go on\r\n")
                text = b"".join(iter(self.rfile.readline, b".\r\n"))
                fake.messages.append(email.message_from_bytes(text, policy=email.policy.default))
            self.wfile.write(f"{221 if verb == b'QUIT' else code} noted\r\n".encode())
