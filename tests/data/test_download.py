import os
import shutil
import socket
import subprocess
import sys
import time
from email.utils import formatdate
from pathlib import Path

import pooch
import pytest

from epilab import data
from epilab.data import download, sources, waiting
from tests.support.data_files import require_data
from tests.support.download_site import FILES
from tests.support.lessons import ROOT


def test_a_file_is_downloaded_once_and_quietly(server, caplog):
    pooch.get_logger().addHandler(caplog.handler)
    try:
        assert data.italy()["active"].tolist() == data.italy()["active"].tolist() == [6]
    finally:
        pooch.get_logger().removeHandler(caplog.handler)
    assert len(server.requests) == 1
    assert not caplog.records


def test_fetch_gets_all_three(server):
    assert [path.read_bytes() for path in data.fetch()] == list(FILES.values())


def test_a_damaged_cached_file_is_downloaded_again(server):
    data.fetch()[2].write_bytes(b"damaged")
    assert data.italy()["active"].tolist() == [6]


@pytest.mark.parametrize(
    ("fault", "cause", "tries"),
    [
        ("altered", "hash differs", 1),
        ("log-in", "a web page came in its place", 1),
        (404, "server answered 404 Not Found", 1),
        (407, "proxy answered 407", 1),
        (429, "429 Too Many Requests, so try again later", 3),
        (503, "503 Service Unavailable", 3),
        ("cut", "part of the way", 3),
        ("stalled", "part of the way", 3),
        ("silent", "Timeout", 3),
    ],
)
def test_a_bad_download_is_named_and_leaves_nothing(server, monkeypatch, fault, cause, tries):
    server.fault = fault
    with monkeypatch.context() as patch, pytest.raises(data.DataUnavailable, match=cause):
        if fault in ("stalled", "silent"):
            patch.setattr(download, "TIMEOUT", (2, 0.2))
        data.italy()
    assert not list(server.cache.iterdir())
    assert len(server.requests) == tries
    server.fault = None
    assert data.italy()["active"].tolist() == [6]


def test_offline_one_message_says_which_file_to_put_where(server, monkeypatch):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        monkeypatch.setattr(sources, "HOST", f"http://127.0.0.1:{deaf.getsockname()[1]}")
        with pytest.raises(data.DataUnavailable) as one:
            data.italy()
        with pytest.raises(data.DataUnavailable) as every:
            data.fetch()
        source = sources.COVID["italy"]
        assert one.value.__context__ is None
        assert source.url in str(one.value)
        assert all(s.url in str(every.value) for s in sources.COVID.values())
        # Doing as it says mends the fault.
        assert str(one.value).endswith(str(server.cache / source.name))
        (server.cache / source.name).write_bytes(FILES["italy"])
        assert data.italy()["active"].tolist() == [6]


def test_a_chosen_folder_is_only_read(server, monkeypatch, tmp_path):
    monkeypatch.setenv("EPILAB_DATA", str(tmp_path))
    path = tmp_path / sources.COVID["italy"].name
    with pytest.raises(data.DataUnavailable, match="is missing, and EPILAB_DATA is set"):
        data.italy()
    path.write_bytes(b"edited")
    with pytest.raises(data.DataUnavailable, match="has been changed"):
        data.italy()
    assert path.read_bytes() == b"edited"
    path.write_bytes(FILES["italy"])
    assert data.italy()["active"].tolist() == [6]
    assert not server.requests


@pytest.mark.parametrize(("required", "outcome"), [("", pytest.skip), ("1", pytest.fail)])
def test_absent_files_skip_unless_required(monkeypatch, tmp_path, required, outcome):
    monkeypatch.setenv("EPILAB_DATA", str(tmp_path))
    monkeypatch.setenv("EPILAB_REQUIRE_DATA", required)
    with pytest.raises(BaseException, match="EPILAB_DATA") as caught:
        require_data()
    assert caught.type is outcome.Exception


@pytest.mark.parametrize("fault", [429, 500, 503, "cut", "hung up"])
def test_what_may_pass_is_tried_again(server, fault):
    server.fault, server.times, server.retry_after = fault, 2, "1"
    assert data.italy()["active"].tolist() == [6]
    assert server.pauses == ([1, 2] if isinstance(fault, int) else [0.5, 2])


def test_a_server_that_asks_for_peace_gets_it(server):
    server.fault, server.retry_after = 429, "3600"
    with pytest.raises(data.DataUnavailable, match="429 Too Many Requests"):
        data.fetch(everything=True)
    assert (len(server.requests), server.pauses) == (1, [])


def limit(server, kind, seconds):
    """Have the server refuse, and name a wait in one of the ways that servers do."""
    until = server.now + server.clock_ahead + seconds
    github = {"Retry-After": None, "X-RateLimit-Remaining": "0", "X-RateLimit-Reset": str(until)}
    server.fault, server.headers = {
        "seconds": (429, {"Retry-After": str(seconds)}),
        "date": (503, {"Retry-After": formatdate(until, usegmt=True)}),
        "old date": (429, {"Retry-After": time.asctime(time.gmtime(until))}),
        "403": (403, {"Retry-After": str(seconds)}),
        "reset": (403, github),
        "reset is later": (429, github | {"Retry-After": "1"}),
    }[kind]


KINDS = ["seconds", "date", "old date", "403", "reset", "reset is later"]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("clock_ahead", [0, 7200, -7200])
def test_nothing_is_asked_for_until_a_long_wait_is_over(server, kind, clock_ahead):
    server.clock_ahead, server.times = clock_ahead, 1
    limit(server, kind, 290)
    with pytest.raises(data.DataUnavailable, match="Try again in 5 minutes, or ask your lecturer"):
        data.italy()
    server.now += 260
    for loader in data.italy, data.north_east_england, data.fetch:
        with pytest.raises(data.DataUnavailable, match="Try again in 30 seconds"):
            loader()
    assert (len(server.requests), server.pauses) == (1, [])
    server.now += 27
    assert data.italy()["active"].tolist() == [6]
    assert server.pauses == [3]


@pytest.mark.parametrize("kind", KINDS)
def test_a_short_wait_is_taken(server, kind):
    server.times = 1
    limit(server, kind, 7)
    assert data.italy()["active"].tolist() == [6]
    assert server.pauses == [7]


def test_the_wait_after_the_last_try_is_kept_too(server):
    server.fault, server.times, server.retry_after = 429, 3, "4"
    with pytest.raises(data.DataUnavailable, match="Try again in 4 seconds"):
        data.italy()
    data.italy()
    assert server.pauses == [4, 4, 4]


@pytest.mark.parametrize("retry_after", [None, "soon", "-5", "9" * 400, "1 Jan 99999999999 0:0"])
@pytest.mark.parametrize("fault", [429, "rate limit"])
def test_a_limit_with_no_usable_time_gets_a_minute(server, fault, retry_after):
    server.fault, server.retry_after = fault, retry_after
    with pytest.raises(data.DataUnavailable, match="Try again in 60 seconds"):
        data.italy()
    assert len(server.requests) == 1


def test_a_403_that_is_no_limit_is_not_waited_for(server):
    server.fault, server.times = 403, 1
    server.headers = {"X-RateLimit-Remaining": "9", "X-RateLimit-Reset": str(server.now + 99)}
    with pytest.raises(data.DataUnavailable, match="403 Forbidden. On any computer"):
        data.italy()
    data.italy()
    assert server.pauses == []


def test_another_kernel_knows_of_the_wait(server):
    server.now = int(time.time())
    limit(server, "seconds", 3600)
    with pytest.raises(data.DataUnavailable):
        data.italy()
    code = f"""import pooch, epilab.data.sources as sources
pooch.os_cache, sources.HOST = lambda name: {str(server.cache)!r}, {sources.HOST!r}
from epilab.data import italy
italy()"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert "asked earlier for a pause. Try again in" in done.stderr
    assert len(server.requests) == 1


def test_a_wait_holds_back_no_file_that_is_here(server):
    data.italy()
    limit(server, "seconds", 3600)
    with pytest.raises(data.DataUnavailable):
        data.north_east_england()
    assert data.italy()["active"].tolist() == [6]


def test_a_damaged_note_of_a_wait_is_ignored(server):
    server.cache.mkdir()
    (server.cache / waiting.RECORD).write_bytes(b"\xff")
    assert data.italy()["active"].tolist() == [6]


def test_one_missing_file_does_not_stop_the_rest(server):
    server.fault, server.times = 404, 1
    with pytest.raises(data.DataUnavailable, match="404"):
        data.fetch()
    assert len(list(server.cache.iterdir())) == 2


@pytest.mark.parametrize("proxy", ["http://127.0.0.1:{}", "http://127.0.0.1:port", "http://"])
def test_a_proxy_that_does_not_work_is_named(server, monkeypatch, proxy):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        for name in ("no_proxy", "NO_PROXY"):
            monkeypatch.delenv(name, raising=False)
        monkeypatch.setenv("http_proxy", proxy.format(deaf.getsockname()[1]))
        with pytest.raises(data.DataUnavailable, match="the proxy does not work"):
            data.italy()


@pytest.mark.skipif(os.name == "nt", reason="Windows has no such modes")
@pytest.mark.parametrize(("umask", "mode"), [(0o022, 0o644), (0o027, 0o640)])
def test_a_file_is_as_readable_as_any_other_of_its_owners(server, umask, mode):
    before = os.umask(umask)
    try:
        assert {path.stat().st_mode & 0o777 for path in data.fetch()} == {mode}
    finally:
        os.umask(before)


def test_a_file_that_its_owner_has_not_shared(server, monkeypatch):
    def refuse(path):
        raise PermissionError

    data.italy()
    monkeypatch.setattr(Path, "read_bytes", refuse)
    with pytest.raises(data.DataUnavailable, match="chmod -R a"):
        data.italy()


def test_a_cache_that_cannot_be_made(server):
    server.cache.touch()
    with pytest.raises(data.DataUnavailable, match="cannot be saved"):
        data.italy()


def test_offline_by_choice_the_cache_is_read_and_nothing_is_asked_for(server, monkeypatch):
    data.italy()
    monkeypatch.setenv("EPILAB_OFFLINE", "1")
    assert data.italy()["active"].tolist() == [6]
    with pytest.raises(data.DataUnavailable, match="EPILAB_OFFLINE is set"):
        data.fetch(everything=True)
    assert len(server.requests) == 1


@pytest.mark.skipif(not shutil.which("make"), reason="needs make")
@pytest.mark.parametrize(("target", "program"), [("lab", "jupyter"), ("test", "pytest")])
@pytest.mark.parametrize("status", [0, 1])
def test_make_test_tries_the_fetch_and_make_lab_does_not(tmp_path, target, program, status):
    (tmp_path / "bin").mkdir()
    for name, code in [("python", 0), ("epilab", status), (program, 0)]:
        stub = tmp_path / "bin" / name
        stub.write_text(f"#!/bin/sh\necho {name} >> {tmp_path}/ran\nexit {code}\n", "utf-8")
        stub.chmod(0o755)
    command = ["make", "-C", ROOT, target, f"VENV={tmp_path}"]
    said = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    first, *rest = (tmp_path / "ran").read_text("utf-8").split()
    rest = [name for name in rest if name != "python"]  # It also compiles and imports.
    fetches = target == "test"
    assert [first, *rest] == ["python", *["epilab"] * fetches, program]
    assert ("going on without them" in said) == bool(status and fetches)
