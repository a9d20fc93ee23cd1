"""What the server refuses."""

import json
import re
from urllib.parse import urlsplit

import pytest

from lotka.explorer.guard import LARGEST_REQUEST

pytestmark = pytest.mark.xdist_group("explorer")
ROUTES = [("GET", ""), ("GET", "main.js"), ("GET", "plotly.min.js"), ("GET", "start")]
ROUTES += [("POST", "jobs/test")]


def test_it_listens_on_loopback(explorer):
    assert re.fullmatch(r"http://127\.0\.0\.1:\d+/[\w-]{32}/", explorer.url)


@pytest.mark.parametrize(("method", "path"), ROUTES)
def test_every_route_needs_the_token(explorer, method, path):
    token = urlsplit(explorer.url).path.strip("/")
    assert explorer.fetch(method, path).status == 200
    for wrong in ("", "/", f"/{token[:-1]}", f"/{token}x", "/%C3%A9", f"/x/{token}"):
        assert explorer.fetch(method, f"{wrong}/{path}").status == 403


def test_only_its_own_host_and_origin_are_served(explorer):
    port = urlsplit(explorer.url).port
    own = {"Host": f"localhost:{port}", "Origin": f"http://localhost:{port}"}
    assert explorer.fetch("GET", "start", headers=own).status == 200
    for host in (f"other.invalid:{port}", f"127.0.0.1.other.invalid:{port}", "127.0.0.1"):
        assert explorer.fetch("GET", "start", headers={"Host": host}).status == 403
    for origin in ("http://other.invalid", f"http://127.0.0.1:{port + 1}", "null"):
        assert explorer.fetch("POST", "jobs/test", "{}", {"Origin": origin}).status == 403


def test_a_request_has_a_limited_length(explorer):
    too_long = {"Content-Length": str(LARGEST_REQUEST + 1)}
    assert explorer.fetch("POST", "jobs/test", headers=too_long).status == 413
    assert explorer.fetch("POST", "jobs/test", iter([b"{}"])).status == 411


@pytest.mark.parametrize("path", ["../guard.py", "..%2Fguard.py", "%2E%2E", "guard.py"])
def test_only_the_files_of_the_page_are_served(explorer, path):
    assert explorer.fetch("GET", path).status == 404


def test_the_page_may_load_nothing_from_elsewhere(explorer):
    policy = explorer.fetch("GET", "").getheader("Content-Security-Policy")
    assert policy.startswith("default-src 'none'; script-src 'self';")
    assert not re.search(r"unsafe|http|\*", policy)


@pytest.mark.parametrize(
    "body", ["", "[", "[]", "[" * 10**5, '{"job": "view", "values": 3}'], ids=len
)
def test_a_malformed_request_gets_an_error(explorer, body):
    reply = json.loads(explorer.fetch("POST", "jobs/test", body).content)
    assert reply["error"]["message"].startswith("the request is not")
