"""Only a server started here is ever asked."""

import contextlib
import errno
import gc
import gzip
import http.server
import shutil
import socket
import socketserver
import ssl
import subprocess
import threading
from types import SimpleNamespace

import pytest

import epicore as ec
from epicore.io import ReadError, ReadLimits, _catalogue, fetch_network
from tests.io.reading import edges, read, zipped
from tests.networks.countries import write_country

TEXT = b"# FromNodeId\tToNodeId\n1\t2\n2\t3\n"


@pytest.fixture
def publisher(monkeypatch, tmp_path):
    files, asked = {"/toy.txt.gz": gzip.compress(TEXT), "/toy.zip": zipped({"a.txt": TEXT, "b.txt": "5 6"})}, []

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_response(200 if self.path in files else 404)
            self.end_headers()
            self.wfile.write(files.get(self.path, b""))

        def log_message(self, *_):
            pass

    server = http.server.HTTPServer(("127.0.0.1", 0), Handler)
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    address, checksum = f"http://127.0.0.1:{server.server_port}", read(TEXT).fingerprint
    entries = {
        "toy": _catalogue.PublicNetwork("A toy", f"{address}/toy.txt.gz", checksum, "These tests", "CC0 1.0"),
        "zipped": _catalogue.PublicNetwork("A toy", f"{address}/toy.zip", checksum, "These tests", part="a.txt"),
    }
    monkeypatch.setattr(_catalogue, "CATALOGUE", entries)
    monkeypatch.setenv("EPICORE_DATA", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.delenv("EPICORE_MIRROR", raising=False)

    def stop():
        server.shutdown()
        server.server_close()

    yield SimpleNamespace(files=files, asked=asked, address=address, cache=tmp_path / "cache", stop=stop)
    stop()


@pytest.mark.parametrize("name", ["toy", "zipped"])
def test_a_network_is_downloaded_once_and_credited(publisher, name):
    network = fetch_network(name)
    assert set(edges(network)) == {(1, 2), (2, 3)}
    assert "Credit: These tests" in str(network.report)
    publisher.stop()
    assert fetch_network(name).fingerprint == network.fingerprint
    assert len(publisher.asked) == 1
    rebuilt = ec.Scenario(**ec.Scenario(network=network).to_dict()).build_network()
    assert rebuilt.fingerprint == network.fingerprint


@pytest.mark.parametrize(
    ("sent", "cause"),
    [(gzip.compress(TEXT + b"3\t4\n"), "checksum"), (gzip.compress(TEXT)[:-9], "cut short"), (b"<html>", "web page")],
)
def test_a_wrong_download_is_not_kept(publisher, sent, cause):
    publisher.files["/toy.txt.gz"] = sent
    with pytest.raises(ReadError, match=f"was not kept.*{cause}"):
        fetch_network("toy")
    assert not publisher.cache.exists()


def test_a_download_is_bounded(publisher, monkeypatch):
    monkeypatch.setattr(_catalogue, "_LIMITS", ReadLimits(file_bytes=10))
    with pytest.raises(ReadError, match="larger than the limit"):
        fetch_network("toy")


def test_a_missing_file_or_server_says_so_and_what_to_do(publisher):
    del publisher.files["/toy.txt.gz"]
    with pytest.raises(ReadError, match="the server answered 404"):
        fetch_network("toy")
    publisher.stop()
    with pytest.raises(
        ReadError, match=r"refused the connection; get the file another way, and save it as .*toy\.txt\.gz"
    ):
        fetch_network("toy")


@contextlib.contextmanager
def serving(answer):
    """The address of a server that does `answer(connection)` with whoever connects."""

    class Handler(socketserver.BaseRequestHandler):
        def handle(self):
            with contextlib.suppress(OSError):
                answer(self.request)

    with socketserver.TCPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield f"127.0.0.1:{server.server_address[1]}"
        finally:
            server.shutdown()


def sending(reply, then_silent=False):
    def answer(connection):
        connection.recv(65536)
        connection.sendall(reply)
        if then_silent:
            connection.recv(1)

    return answer


HALF = b"HTTP/1.1 200 OK\r\nContent-Length: 99\r\n\r\n1 2"


@pytest.mark.parametrize(
    ("scheme", "answer", "cause"),
    [
        ("http", sending(b"", then_silent=True), "timed out"),
        ("http", sending(HALF, then_silent=True), "timed out"),
        ("http", sending(HALF), "the connection broke"),
        ("http", sending(b""), "the connection broke"),
        ("http", sending(b"HTTP/1.0 503 Service Unavailable\r\n\r\n"), "answered 503 Service Unavailable"),
        ("http", sending(b"HTTP/1.0 302 Found\r\nLocation: /again\r\n\r\n"), "redirects in a circle"),
        ("http", sending(b"HTTP/1.0 200 OK\r\nContent-Encoding: gzip\r\n\r\nplain"), "cannot be decoded"),
        ("https", sending(HALF), "the secure connection failed"),
    ],
)
@pytest.mark.filterwarnings("ignore:unclosed <socket:ResourceWarning")
def test_a_failed_download_names_its_cause(publisher, monkeypatch, scheme, answer, cause):
    if cause == "timed out":
        monkeypatch.setattr(_catalogue, "_PATIENCE_SECONDS", 0.2)
    with serving(answer) as address:
        monkeypatch.setenv("EPICORE_MIRROR", f"{scheme}://{address}")
        with pytest.raises(ReadError, match=f"cannot download .*{cause}.*save it as") as caught:
            fetch_network("toy")
    assert "offline" not in str(caught.value)
    assert not publisher.cache.exists()
    # pooch leaves a refused answer open. Collected later, its socket would fail some other test.
    del caught
    gc.collect()


@pytest.mark.skipif(not shutil.which("openssl"), reason="openssl makes the certificate")
def test_a_certificate_that_is_not_trusted(publisher, monkeypatch, tmp_path):
    request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key.pem -out own.pem -subj /CN=own"
    command = ["openssl", *request.split(), "-addext", "subjectAltName=IP:127.0.0.1"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(tmp_path / "own.pem", tmp_path / "key.pem")

    def answer(connection):
        with context.wrap_socket(connection, server_side=True) as secure:
            sending(b"HTTP/1.0 200 OK\r\nContent-Length: %d\r\n\r\n%s" % (len(TEXT), TEXT))(secure)

    with serving(answer) as address:
        monkeypatch.setenv("EPICORE_MIRROR", f"https://{address}")
        with pytest.raises(ReadError, match=r"certificate is not trusted \(self.signed.*REQUESTS_CA_BUNDLE"):
            fetch_network("toy")
        monkeypatch.setenv("REQUESTS_CA_BUNDLE", str(tmp_path / "own.pem"))
        assert fetch_network("toy").n_edges == 2


def test_a_proxy_that_refuses(publisher, monkeypatch):
    monkeypatch.setenv("EPICORE_MIRROR", publisher.address.replace("http", "https"))
    for name in ("no_proxy", "NO_PROXY"):
        monkeypatch.delenv(name, raising=False)
    with serving(sending(b"HTTP/1.0 403 Forbidden\r\n\r\n")) as address:
        monkeypatch.setenv("https_proxy", f"http://{address}")
        with pytest.raises(ReadError, match="the proxy cannot be reached, or refused"):
            fetch_network("toy")


@pytest.mark.parametrize("fault", [socket.gaierror(socket.EAI_NONAME, "no name"), OSError(errno.ENETUNREACH, "no way")])
def test_being_offline(publisher, monkeypatch, fault):
    def fail(*_):
        raise fault

    monkeypatch.setattr(socket, "getaddrinfo", fail)
    with pytest.raises(ReadError, match="may be offline"):
        fetch_network("toy")


def test_direction_can_be_kept(publisher):
    network = fetch_network("toy", directed=True)
    assert list(network.to_networkx().edges) == [(1, 2), (2, 3)]
    assert network.directed
    assert ec.Scenario(**ec.Scenario(network=network).to_dict()).build_network().fingerprint == network.fingerprint


def test_a_copy_of_ones_own_is_used_and_never_replaced(publisher, tmp_path):
    with pytest.raises(ReadError, match=r"holds no toy\.txt\.gz"):
        fetch_network("toy", folder=tmp_path, download=False)
    (tmp_path / "Toy.txt").write_bytes(TEXT.replace(b"\n", b"\r\n"))
    assert fetch_network("toy", folder=tmp_path).n_edges == 2
    (tmp_path / "toy.zip").write_bytes(b"mine")
    with pytest.raises(ReadError, match="delete it"):
        fetch_network("zipped", folder=tmp_path)
    assert (tmp_path / "toy.zip").read_bytes() == b"mine"
    assert publisher.asked == []


def test_a_mirror_stands_in_for_the_publisher(publisher, monkeypatch):
    publisher.files["/mirror/toy.txt.gz"] = TEXT
    monkeypatch.setenv("EPICORE_MIRROR", f"{publisher.address}/mirror/")
    assert fetch_network("toy").n_edges == 2
    assert publisher.asked == ["/mirror/toy.txt.gz"]


def test_an_unknown_name():
    with pytest.raises(ValueError, match="did you mean 'facebook'"):
        fetch_network("facbook")


@pytest.fixture
def countries(publisher, monkeypatch, tmp_path):
    """Under the paths that the publisher's repository has."""
    monkeypatch.setattr(_catalogue, "_MISTRY", f"{publisher.address}/data")
    for stem in ("South_Africa_country_level", "Russia_subnational_Russian_Federation"):
        for path in write_country(tmp_path / stem, stem).iterdir():
            folder = "age_distributions" if "age_distribution" in path.name else "contact_matrices"
            publisher.files[f"/data/{folder}/{path.name}"] = path.read_bytes()
    return publisher


@pytest.mark.parametrize("name", ["South Africa", "russia"])
def test_a_country_is_downloaded_once_and_credited(countries, name):
    fetched = ec.io.fetch_population(name)
    contacts = {setting: matrix.sum(axis=1).mean() for setting, matrix in fetched["contacts"].items()}
    assert contacts == pytest.approx({"home": 4.11, "school": 11.41, "work": 8.07, "community": 2.79})
    network = ec.networks.population(500, country=name, seed=1)
    assert len(countries.asked) == 5
    assert network.identity == ec.networks.population(500, **fetched, seed=1).identity
    assert f"for {name.title()} of D. Mistry" in str(network.report)
    assert "Nat. Commun. 12, 323" in ec.run(ec.Scenario(network=network, runs=2)).methods()


@pytest.mark.parametrize(
    ("change", "cause"),
    [(lambda data: data.replace(b",0.0", b",0.1", 1), "has been changed"), (lambda data: data[:3000], "was not kept")],
)
def test_a_wrong_matrix_is_not_kept(countries, change, cause):
    path = "/data/contact_matrices/South_Africa_country_level_F_work_setting_18.csv"
    countries.files[path] = change(countries.files[path])
    with pytest.raises(ReadError, match=cause):
        ec.io.fetch_population("south_africa")
    assert not list(countries.cache.glob("*work*"))


@pytest.mark.parametrize("country", ["United-Kingdom", "Japan", "India"])
def test_the_published_countries_pass_the_checks(shared_data, tmp_path, country):
    for path in (shared_data / "populations").glob(f"{country}_*"):
        shutil.copy(path, tmp_path / path.name.replace(country, f"{country}_country_level"))
    fetched = ec.io.fetch_population(country, folder=tmp_path, download=False)
    assert fetched["contacts"]["community"].sum(axis=1).tolist() == pytest.approx([2.79] * 18)
