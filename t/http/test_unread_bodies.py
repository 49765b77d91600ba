"""Under HTTP/2, a refusal waits for the request's body. Otherwise the stream is reset, and curl drops the answer."""

import gzip
import subprocess
import time

import pytest

from servers import Httpd, certificates


@pytest.fixture(scope="module")
def h2(registry):
    with Httpd(registry, tls=True) as httpd:
        httpd.add_port("study", "study")
        yield httpd


@pytest.mark.parametrize("path, header, status",
                         [("/port/study", 'If-Match: "no"', "412"), ("/api/study", "A: b", "405")])
def test_a_refusal_waits_for_a_late_body(h2, path, header, status):
    command = ["curl", "-q", "-sS", "--noproxy", "*", "--http2", "--cacert", certificates() / "ca.pem", "-XPOST",
               "-T-", f"-H{header}", "-o/dev/null", "-w%{http_code}", h2.url + path]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as curl:
        time.sleep(0.3)
        answer, _ = curl.communicate(" " * 500000)
    assert (curl.returncode, answer) == (0, status)


def test_a_body_that_was_read_and_refused_is_not_waited_for_again(h2):
    headers = {"Content-Type": "application/json", "Content-Encoding": "gzip"}
    assert h2.request("POST", "/port/study", body=gzip.compress(b"{}"), headers=headers).status == 415
