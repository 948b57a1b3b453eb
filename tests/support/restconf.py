# SPDX-License-Identifier: Apache-2.0
"""RESTCONF through curl, and over plain sockets."""
import http.client
import json
import os
import socket
from collections import namedtuple

from support.lab import run

DATA = "/restconf/data"
SR = f"{DATA}/ietf-routing:routing/ietf-segment-routing:segment-routing"


class Reply(namedtuple("Reply", "status headers body")):
    def json(self):
        return json.loads(self.body)

    def error(self):
        return self.json()["ietf-restconf:errors"]["error"][0]


def curl(node, path, method="GET", body=None, headers=()):
    words = ["curl", "-sS", "--include", "--globoff", "--max-time", "60", "--unix-socket", node.socket_path.name]
    words += ["--head"] if method == "HEAD" else ["--request", method]
    if body is not None:
        words += ["--data-binary", "@-", "-H", "Expect:"]
        if not any(header.startswith("Content-Type") for header in headers):
            words += ["-H", "Content-Type: application/yang-data+json"]
    for header in headers:
        words += ["-H", header]
    text = run(*words, path if "://" in path else f"http://localhost{path}", cwd=node.state_dir,
               input=body if isinstance(body, str) else json.dumps(body)).stdout
    head, _, content = text.partition("\n\n")
    status, *fields = head.splitlines()
    return Reply(int(status.split()[1]), dict(field.split(": ", 1) for field in fields), content)


def connect(node):
    """The folder's path may be too long for a socket's name."""
    opened = node.lab.enter_context(socket.socket(socket.AF_UNIX))
    opened.settimeout(60)
    folder = os.open(node.state_dir, os.O_PATH)
    try:
        opened.connect(f"/proc/self/fd/{folder}/{node.socket_path.name}")
    finally:
        os.close(folder)
    return opened


class Session(http.client.HTTPConnection):
    """Many requests on one connection."""

    def __init__(self, node):
        super().__init__("localhost")
        self.sock = connect(node)

    def put(self, config, path=DATA):
        self.request("PUT", path, json.dumps(config), {"Content-Type": "application/yang-data+json"})
        reply = self.getresponse()
        assert (reply.status, reply.read()) == (204, b"")
