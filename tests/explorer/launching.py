"""Starting `lotka explore` and a browser, for the tests and the benchmark."""

import http.client
import json
import os
import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager
from typing import NamedTuple
from urllib.parse import urlsplit

CHROMIUM = (
    os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("chromium-browser")
)
_QUIET = ("--disable-gpu", "--disable-quic", "--disable-background-networking")


class Explorer(NamedTuple):
    process: subprocess.Popen
    url: str

    def send(self, method, path, body=None, headers=None):
        """The connection, with the request sent. A relative path follows the token."""
        address = urlsplit(self.url)
        connection = http.client.HTTPConnection(address.netloc, timeout=60)
        target = path if path.startswith("/") else address.path + path
        connection.request(method, target, body, headers or {})
        return connection

    def fetch(self, method, path, body=None, headers=None):
        connection = self.send(method, path, body, headers)
        response = connection.getresponse()
        response.content = response.read()
        connection.close()
        return response

    def ask(self, **request):
        return json.loads(self.fetch("POST", "jobs/test", json.dumps(request)).content)


@contextmanager
def exploring(*words, **options):
    command = [sys.executable, "-m", "lotka", "explore", *words, "--json"]
    command += ["--no-browser"] * ("env" not in options)
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, **options) as process:
        try:
            document = "".join(process.stdout.readline() for _ in range(3))
            yield Explorer(process, json.loads(document)["url"])
        finally:
            process.send_signal(signal.SIGTERM)


@contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=_QUIET)
        yield browser
        browser.close()
