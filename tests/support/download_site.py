"""A loopback stand-in for the site that the data files come from."""

import hashlib
import threading
from contextlib import contextmanager
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import pooch

from epilab.data import download, sources, waiting

# Made-up files in the shapes of the real ones: unsorted, with missing days and a correction.
FILES = {
    "england": b"Date,Area,TotalCases\n2020-03-05,Gateshead,4\n2020-03-02,Gateshead,1\n"
    b"2020-03-03,Sunderland,2\n2020-03-01,York,50\n",
    "india": b"Date_YMD,Status,JK\n2020-03-15,Confirmed,-1\n2020-03-15,Recovered,2\n"
    b"2020-03-15,Deceased,1\n2020-03-14,Deceased,0\n2020-03-14,Confirmed,9\n"
    b"2020-03-14,Recovered,0\n",
    "italy": b"data,nuovi_positivi,totale_casi,dimessi_guariti,deceduti,totale_positivi\n"
    b"2020-02-24T18:00:00,5,9,1,2,6\n",
}


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server = self.server
        server.requests.append(self.path)
        paths = {f"/{s.repo}/{s.commit}/{s.path}": key for key, s in sources.COVID.items()}
        body = FILES.get(paths.get(self.path), b"")
        fault = server.fault if len(server.requests) <= server.times else None
        if fault == "silent":
            server.finished.wait(30)
        if fault in ("silent", "hung up"):
            return
        body = {"altered": body.upper(), "log-in": b"\n<html>Welcome"}.get(fault, body)
        if fault == "rate limit":
            fault, body = 403, b"You have exceeded a secondary rate limit."
        self.send_response(fault if isinstance(fault, int) else 200 if body else 404)
        self.send_header("Content-Length", str(len(body)))
        for name, value in ({"Retry-After": server.retry_after} | server.headers).items():
            if value is not None:
                self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body[:20] if fault in ("cut", "stalled") else body)
        if fault == "stalled":
            server.finished.wait(30)

    def date_time_string(self, timestamp=None):
        return super().date_time_string(self.server.now + self.server.clock_ahead)

    def log_message(self, *args):
        pass


@contextmanager
def download_site(monkeypatch, cache):
    """Serve FILES, with a `fault` the first so many `times`.

    Time stands still at `now`. A pause is noted and moves that clock, and is not taken.
    """

    def pause(seconds):
        site.pauses.append(seconds)
        site.now += seconds

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as site:
        site.fault, site.times, site.retry_after = None, 99, "0"
        site.headers, site.now, site.clock_ahead = {}, 1_600_000_000, 0
        site.requests, site.pauses, site.finished, site.cache = [], [], threading.Event(), cache
        threading.Thread(target=site.serve_forever, args=[0.01], daemon=True).start()
        monkeypatch.delenv("EPILAB_DATA", raising=False)
        monkeypatch.delenv("EPILAB_OFFLINE")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setattr(sources, "HOST", f"http://127.0.0.1:{site.server_port}")
        monkeypatch.setattr(download, "sleep", pause)
        monkeypatch.setattr(waiting, "time", SimpleNamespace(time=lambda: site.now))
        monkeypatch.setattr(pooch, "os_cache", lambda name: cache)
        for key, body in FILES.items():
            source = replace(sources.COVID[key], sha256=hashlib.sha256(body).hexdigest())
            monkeypatch.setitem(sources.COVID, key, source)
        yield site
        site.finished.set()
        site.shutdown()
