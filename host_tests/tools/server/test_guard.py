"""Who and what the console refuses."""

import socket
import ssl
import subprocess

import pytest
import tomli_w

from flowcomp_tools.errors import BadInput
from flowcomp_tools.server import fleet, guard, logins
from host_tests.tools.running import WITH_PASSWORD
from host_tests.tools.server.consoles import console

JSON = {"content-type": "application/json"}
ABSENT = [{"name": "a", "port": "no-such-port"}]


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    with console(tmp_path_factory.mktemp("guard"), ABSENT, console={"hosts": ["Office.example"]}) as running:
        yield running


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({}, 200),
        ({"host": "localhost:1"}, 200),
        ({"host": "office.example"}, 200),
        ({"host": "evil.example"}, 400),
        ({"host": "localhost.evil.example"}, 400),
        ({"host": "evil.example@localhost"}, 400),
        ({"host": "localhost/x"}, 400),
        ({"host": "localhost:x"}, 400),
        ({"host": "192.0.2.1"}, 400),
        ({"origin": "http://evil.example"}, 403),
        ({"origin": "http://127.0.0.1:1"}, 403),
        ({"origin": "null"}, 403),
        ({"sec-fetch-site": "cross-site"}, 403),
        ({"sec-fetch-site": "same-site"}, 403),
    ],
)
def test_a_foreign_host_or_origin_is_refused(client, headers, status):
    assert client.get("/api/devices", headers=headers).status_code == status
    assert client.post("/api/logout", json={}, headers=headers).status_code == status


@pytest.mark.parametrize(
    ("content", "headers", "status"),
    [
        (b'{"password": "x"}', {"content-type": "text/plain"}, 415),
        (b" " * 65537, JSON, 413),
        (iter([b"{}"]), JSON, 411),
        (b"[" * 60000, JSON, 400),
        (b'{"password": 5}', JSON, 400),
        (b'{"password": "\\ud800"}', JSON, 400),
        (b"\xff", JSON, 400),
        (b"[]", JSON, 400),
    ],
    ids=lambda value: str(value)[:20].partition(" at ")[0] if isinstance(value, bytes) else "",
)
def test_a_wrong_body_gets_a_reason(client, content, headers, status):
    reply = client.post("/api/login", content=content, headers=headers)
    assert reply.status_code == status and reply.json()["error"]


def test_every_reply_forbids_outside_content_and_framing(client):
    for path in ("/", "/api/devices", "/api/devices/b", "/nowhere"):
        headers = client.get(path).headers
        assert "frame-ancestors 'none'" in headers["content-security-policy"]
        assert headers["x-content-type-options"] == "nosniff"


def test_no_file_outside_the_pages_is_served(client):
    with socket.create_connection((client.base_url.host, client.base_url.port)) as raw:
        raw.sendall(b"GET /../api.py HTTP/1.1\r\nHost: localhost\r\n\r\n")
        assert raw.recv(100).startswith(b"HTTP/1.1 404")


def test_a_client_gets_its_burst_and_then_its_rate(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(guard.time, "monotonic", lambda: now[0])
    allowance = guard.Allowance(50, 200)
    assert sum(allowance.take("a") for _ in range(500)) == 200 and allowance.take("b")
    now[0] = 1.0
    assert sum(allowance.take("a") for _ in range(500)) == 50


def test_an_idle_login_forgets_its_password_and_an_old_one_ends():
    sessions = logins.Logins({})
    token = sessions.open("ana", "secret")
    sessions.find(token).used -= logins.IDLE_SECONDS + 1
    assert sessions.find(token).password == ""
    sessions.find(token).began -= logins.LONGEST_SECONDS + 1
    assert sessions.find(token) is None


@pytest.fixture(scope="module")
def tls(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tls")
    options = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test -keyout k -out c"
    options += " -addext subjectAltName=IP:127.0.0.1"
    subprocess.run(["openssl", *options.split()], cwd=folder, check=True, capture_output=True)
    return "--cert", folder / "c", "--key", folder / "k"


def test_beyond_loopback_it_demands_both_tls_and_users(tmp_path, cli, tls):
    user = {"name": "ana", "password_hash": f"scrypt1${'0' * 32}${'0' * 64}"}
    for tables, flags in (({}, tls), ({"user": [user]}, ())):
        (tmp_path / "f.toml").write_text(tomli_w.dumps({"device": ABSENT} | tables))
        refusal = cli("serve", tmp_path / "f.toml", "--listen", "0.0.0.0:0", *flags, code=2)
        assert "needs TLS and a login" in refusal.stderr


def test_with_users_nothing_is_shown_before_a_login_over_tls(tmp_path, cli, tls):
    made = cli("serve", "--hash-password", env=WITH_PASSWORD).stdout.split('"')[1]
    trust = ssl.create_default_context(cafile=tls[1])
    with console(
        tmp_path, ABSENT, *tls, verify=trust, user=[{"name": "ana", "password_hash": made}]
    ) as client:
        for path in ("", "/a", "/a/trend", "/a/settings", "/a/batches", "/a/records/tickets", "/a/report"):
            assert client.get("/api/devices" + path).status_code == 401
        assert client.post("/api/login", json={"user": "bo", "password": "open sesame"}).status_code == 401
        reply = client.post("/api/login", json={"user": "ana", "password": "open sesame"})
        assert all(word in reply.headers["set-cookie"] for word in ("HttpOnly", "Secure", "SameSite=strict"))
        cookie = {"cookie": reply.headers["set-cookie"].partition(";")[0]}
        assert client.get("/api/devices").json()[0]["name"] == "a"
        client.post("/api/logout", json={})
        assert client.get("/api/devices", headers=cookie).status_code == 401
        tries = (client.post("/api/login", json={"user": "ana", "password": "x"}) for _ in range(20))
        assert any(reply.status_code == 429 for reply in tries)


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"version": 1}, "device is missing"),
        ({"device": [{"name": "a"}]}, "device 1: port is missing"),
        ({"device": [{"name": "a", "port": "p", "adress": 2}]}, "'adress' is an unknown key"),
        (
            {"device": [{"name": "a", "port": "p", "address": 0}]},
            "address: give a whole number from 1 to 247",
        ),
        ({"device": [{"name": "a", "port": "tcp://:x"}]}, "device 1: port: .* is not an address"),
        ({"device": [{"name": n, "port": "p"} for n in "ab"]}, "device 2: address"),
        ({"device": [{"name": n, "port": n} for n in ("a 1", "A-1")]}, "device 2: name"),
        ({"device": [*ABSENT, {**ABSENT[0], "name": "b", "address": 2, "baud": 9600}]}, "device 2: baud"),
        ({"device": ABSENT, "user": [{"name": "a", "password_hash": "secret"}]}, "--hash-password"),
        ({"device": ABSENT, "version": 2}, "version"),
        ({"run": []}, "this is a site file"),
    ],
)
def test_a_wrong_fleet_file_is_refused_with_the_place(tmp_path, tables, message):
    (tmp_path / "f.toml").write_text(tomli_w.dumps(tables))
    with pytest.raises(BadInput, match=message):
        fleet.load(tmp_path / "f.toml")
