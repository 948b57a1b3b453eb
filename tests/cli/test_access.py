# SPDX-License-Identifier: Apache-2.0
"""Who may use the daemon, and what a bad client can cost."""
import fcntl
import gzip
import json
import os
import time
import zlib

import pytest

from support.configs import END, sid, srv6
from support.lab import CHECKED, NOBODY, READERS, SRV6D, run
from support.packets import local
from support.restconf import DATA, connect, curl

pytestmark = pytest.mark.usefixtures("each_daemon")


def test_the_read_only_group(shared_lab):
    node = shared_lab.node("node")
    node.start_daemon("--read-only-group", str(READERS))
    node.apply(srv6(END))
    assert local(1) in node.as_reader("show", "sids").stdout and node.as_reader("doctor").returncode == 0
    for words in (["apply", "-f", "-"], ["reset", "--yes"], ["trace"], ["rollback", "0"], ["clear", "cache"], ["recover"]):
        refused = node.as_reader(*words)
        assert refused.returncode == 4 and "may only read" in refused.stderr
    assert node.as_reader("show", "sids", group=NOBODY).returncode == 4 and node.sids() == [local(1)]


def test_no_lock_that_a_reader_can_take_holds_up_a_change(shared_lab):
    node = shared_lab.node("node")
    node.start_daemon("--read-only-group", str(READERS))
    node.apply(srv6(END))
    node.apply(srv6(sid(2, "End")))
    paths = [node.state_dir, *node.state_dir.rglob("*")]
    opened = [path for path in paths if run("test", "-r", path, "-a", "!", "-S", path, check=False, user=NOBODY,
                                            group=READERS, extra_groups=[]).returncode == 0]
    assert node.state_dir in opened
    for path in opened:
        held = os.open(path, os.O_RDONLY)
        shared_lab.callback(os.close, held)
        fcntl.flock(held, fcntl.LOCK_EX)
    node.ctl("rollback", timeout=20)
    assert node.sids() == [local(1)]


@pytest.mark.parametrize("mistake", ["authentication: Hush", "authentication:\n          key:\n            [Hush]", "Hush: 1"])
def test_a_followed_files_errors_quote_it_only_to_root(shared_lab, mistake):
    node, file = shared_lab.node("node"), shared_lab.folder / "node.yaml"
    file.write_text("control-plane-protocols:\n  control-plane-protocol:\n    - type: isis\n      name: core\n"
                    f"      isis:\n        {mistake}\n")
    file.chmod(0o600)
    node.start_daemon("-f", file, "--read-only-group", str(READERS))
    shown = [node.as_reader(*words).stdout for words in (["status"], ["show", "state"], ["doctor"], ["metrics"])]
    assert f"{file}:" in shown[0] and "Hush" not in "".join(shown) + node.log_path.read_text()
    assert "path: " in node.ctl("status").stdout


def certificate(folder, name, issuer=None):
    signed = ["-CA", folder / f"{issuer}.pem", "-CAkey", folder / f"{issuer}.key"] if issuer else []
    run("openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes", "-subj", f"/CN={name}",
        "-addext", "subjectAltName=IP:127.0.0.1", "-keyout", folder / f"{name}.key", "-out", folder / f"{name}.pem", *signed)
    return ["--cert", folder / f"{name}.pem", "--key", folder / f"{name}.key"]


def test_tcp_is_off_unless_asked_for_and_needs_client_certificates(node, tmp_path):
    daemon = node.start_daemon()
    assert node.run("ss", "-Htln").stdout == ""
    daemon.terminate()
    daemon.wait()
    assert run(SRV6D, *node.options, "--listen", "127.0.0.1:8443", check=False).returncode == 2

    certificate(tmp_path, "ca")
    certificate(tmp_path, "server", "ca")
    node.start_daemon("--listen", "127.0.0.1:8443", "--tls-cert", tmp_path / "server.pem", "--tls-key", tmp_path / "server.key",
                      "--tls-client-ca", tmp_path / "ca.pem", program=CHECKED / "srv6d")

    def put(function, *options, scheme="https"):
        return node.run("curl", "-sS", "--fail", "--noproxy", "*", "--cacert", tmp_path / "ca.pem", "-X", "PUT", "--json",
                        json.dumps(srv6(sid(function, "End"))), *options, f"{scheme}://127.0.0.1:8443{DATA}", check=False)

    assert put(1, *certificate(tmp_path, "pipeline", "ca")).returncode == 0
    for refused in (put(2), put(2, *certificate(tmp_path, "stranger")), put(2, scheme="http")):
        assert refused.returncode != 0
    assert node.sids() == [local(1)] and node.data("history")[0]["origin"] == "/CN=pipeline at 127.0.0.1"


def head(method="PUT", path=DATA, **fields):
    lines = [f"{method} {path} HTTP/1.1", "Content-Type: application/json"]
    return "\r\n".join(lines + [f"{name.replace('_', '-')}: {value}" for name, value in fields.items()] + ["", ""]).encode()


def test_slow_and_dead_clients_stall_nobody(node):
    daemon = node.start_daemon()
    node.apply(srv6(*[sid(i, "End") for i in range(1, 5000)]))
    for _ in range(10):
        for start in (b"", b"GET /rest", head(Content_Length=100) + b"{", head("GET", "/restconf/streams/NETCONF/json")):
            connect(node).sendall(start)
    connect(node).sendall(head("GET"))  # and the long answer is never read
    with connect(node) as cut_off:
        cut_off.sendall(head(Content_Length=100) + b"{}")
    node.ctl("apply", "-f", "-", input=json.dumps(srv6(END)), timeout=8)
    assert node.sids() == [local(1)] and len(node.data("history")) == 2
    daemon.terminate()
    assert daemon.wait(5) == 0


PADDED = b"{}" + b" " * 20000


@pytest.mark.parametrize("message, status", [
    (head(Content_Length=1 << 40), 413), (head(Content_Length=20002, Expect="100-continue"), 413),
    (head(Transfer_Encoding="chunked") + b"%x\r\n%s\r\n0\r\n\r\n" % (len(PADDED), PADDED), 413),
    (head(Content_Encoding="gzip", Content_Length=len(gzip.compress(PADDED))) + gzip.compress(PADDED), 413),
    (head("GET", **{f"X{i}": "x" * 1000 for i in range(100)}), 400), (b"nonsense\r\n\r\n", 400),
    (head("GET", "/" + "x" * 9000), 414), (head(Transfer_Encoding="gzip") + b"{}", 400),
    (head(Transfer_Encoding="chunked") + b"2\r\n{}\r\n0\r\n" + b"X: y\r\n" * 12000 + b"\r\n", 400)],
    ids=["length", "expect", "chunked", "gzip", "head", "no HTTP", "target", "transfer coding", "trailer"])
def test_size_limits(node, message, status):
    node.start_daemon("--max-body", "10000", program=CHECKED / "srv6d")
    assert curl(node, DATA, "PUT", srv6(END)).status == 204
    client = connect(node)
    client.sendall(message)
    answer = client.makefile("rb").read()
    assert answer.startswith(b"HTTP/1.1 %d" % status) and b"ietf-restconf:errors" in answer
    assert node.sids() == [local(1)]


def exchange(node, message):
    """All that the daemon sends until it closes the connection."""
    client = connect(node)
    client.sendall(message)
    return client.makefile("rb").read()


def in_brotli(data):
    """RFC 7932 9.2: one meta-block that is not compressed, and an empty last one."""
    return ((len(data) - 1) << 4 | 1 << 20).to_bytes(3, "little") + data + b"\x03"


@pytest.mark.parametrize("coding, encode", [("gzip", gzip.compress), ("deflate", zlib.compress), ("br", in_brotli)])
def test_a_body_may_be_compressed(node, coding, encode):
    node.start_daemon(program=CHECKED / "srv6d")
    body = encode(json.dumps(srv6(END)).encode())
    for sent, status in ((body[:-4], 400), (body, 204)):
        answer = exchange(node, head(Content_Encoding=coding, Content_Length=len(sent), Connection="close") + sent)
        assert answer.startswith(b"HTTP/1.1 %d" % status)
        assert node.sids() == ([local(1)] if status == 204 else [])


def test_requests_may_follow_each_other_unanswered(node):
    node.start_daemon(program=CHECKED / "srv6d")
    body = json.dumps(srv6(END)).encode()
    chunks = b"%x\r\n%s\r\n0\r\n\r\n" % (len(body), body)
    answers = exchange(node, head(Transfer_Encoding="chunked", Expect="100-continue") + chunks
                       + head("HEAD", "/healthz") + head("GET", "/metrics", Accept_Encoding="gzip", Connection="close"))
    *heads, metrics = answers.split(b"\r\n\r\n", 4)
    assert [each.split()[1] for each in heads] == [b"100", b"204", b"200", b"200"]
    assert b"Content-Length: 3" in heads[2] and b"# TYPE" in gzip.decompress(metrics)


def test_a_client_of_http_1_0_gets_one_answer(node):
    node.start_daemon(program=CHECKED / "srv6d")
    assert exchange(node, b"GET /healthz HTTP/1.0\r\n\r\n").endswith(b"\r\n\r\nok\n")


def test_a_request_may_come_byte_by_byte(node):
    node.start_daemon()
    client = connect(node)
    client.sendall(head("GET", "/healthz", Transfer_Encoding="chunked", Connection="close"))
    for byte in b"0\r\n\r\n":
        time.sleep(0.05)
        client.sendall(bytes([byte]))
    assert client.makefile("rb").read().endswith(b"ok\n")
