"""RESTCONF through curl."""
import json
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
    text = run(*words, f"http://localhost{path}", cwd=node.state_dir,
               input=body if isinstance(body, str) else json.dumps(body)).stdout
    head, _, content = text.partition("\n\n")
    status, *fields = head.splitlines()
    return Reply(int(status.split()[1]), dict(field.split(": ", 1) for field in fields), content)
