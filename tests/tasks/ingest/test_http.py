import gzip
import ssl
from contextlib import closing
from datetime import UTC, datetime, timedelta
from ipaddress import ip_address
from types import SimpleNamespace

import certifi
import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from tasks.errors import Unavailable
from tasks.ingest.keys.source import WeatherSource
from tasks.ingest.sources.services import http
from tests.loopback import Loopback, Reply


def get(server, max_bytes=10**6, **keys):
    source = WeatherSource(service="nws", use="forecast", **{**server.settings, **keys})
    with closing(http.Client(source, max_bytes)) as client:
        return client.get(f"{server.url}/points/1,2").content


@pytest.fixture
def waits(monkeypatch):
    found = []
    monkeypatch.setattr(http, "time", SimpleNamespace(sleep=found.append, monotonic=lambda: 0))
    return found


def test_retries_back_off_and_honour_retry_after(server, waits):
    server.fail("/", 500, 502, Reply(429, headers={"Retry-After": "30"}))
    assert b"forecastGridData" in get(server, retry_wait_s=2)
    assert waits == [2, 4, 30]
    assert server.requests[0].headers["User-Agent"].startswith("skerry")


@pytest.mark.parametrize(
    ("reply", "message", "requests"),
    [
        (Reply(503), r"failed 4 times \(HTTP 503\)", 4),
        (Reply(200), "an empty reply", 4),
        (Reply(200, b"cut", {"Content-Length": 99}), "failed 4 times", 4),
        (Reply(403), r"failed 4 times \(HTTP 403\)", 4),
        (Reply(401), "HTTP 401", 1),
        (
            Reply(503, headers={"Retry-After": "Fri, 01 Jan 2100 00:00:00 GMT"}),
            "asks for a wait",
            1,
        ),
        (
            Reply(200, gzip.compress(b"0" * 10**7), {"Content-Encoding": "gzip"}),
            "sends more than",
            1,
        ),
        (Reply(302, headers={"Location": "/points/1,2"}), "redirects without end", 6),
    ],
)
def test_a_failure_is_bounded_and_named(server, reply, message, requests):
    server.fail("/", reply, forever=True)
    with pytest.raises(Unavailable, match=message):
        get(server)
    assert len(server.requests) == requests


def test_a_silent_server_times_out(server):
    server.fail("/", Reply(hangs=True), forever=True)
    with pytest.raises(Unavailable, match=r"no answer in 0\.05 s"):
        get(server, timeout_s=0.05, retries=1)


def test_a_redirect_on_the_same_host_is_followed(server):
    server.fail("/points/1,2", Reply(301, headers={"Location": "/points/3,4"}))
    assert b"forecastGridData" in get(server)


def self_signed(path):
    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.now(UTC)
    name = x509.Name.from_rfc4514_string(f"CN={path.stem}")
    certificate = (
        x509.CertificateBuilder(
            name, name, key.public_key(), 1, now - timedelta(1), now + timedelta(1)
        )
        .add_extension(
            x509.SubjectAlternativeName([x509.IPAddress(ip_address("127.0.0.1"))]), False
        )
        .sign(key, hashes.SHA256())
    )
    pem = serialization.Encoding.PEM
    secret = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    path.write_bytes(certificate.public_bytes(pem) + secret)
    return path


def test_an_untrusted_certificate_is_refused_until_it_is_trusted(tmp_path, monkeypatch):
    path = self_signed(tmp_path / "server.pem")
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(path)
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    with Loopback(tls) as server:
        with pytest.raises(Unavailable, match=r"certificate .* is not trusted.*SSL_CERT_FILE"):
            get(server)
        assert not server.requests
        monkeypatch.setenv("SSL_CERT_FILE", str(path))
        assert b"forecastGridData" in get(server)
        # An authority of one's own is added to the public ones, and does not replace them.
        monkeypatch.setattr(certifi, "where", lambda: str(path))
        monkeypatch.setenv("SSL_CERT_FILE", str(self_signed(tmp_path / "own.pem")))
        assert b"forecastGridData" in get(server)
