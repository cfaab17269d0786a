"""Files with range requests, and a small STAC API, on loopback."""

import json
import multiprocessing
import re
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

CONFORMANCE = [f"https://api.stacspec.org/v1.0.0/{each}" for each in ("core", "item-search")]
PAGE = 2


class Handler(BaseHTTPRequestHandler):
    """The API lists `items.json` in the served folder. `outages` makes its next searches fail."""

    def do_GET(self):
        if self.path.rstrip("/") == "/stac":
            search = {"rel": "search", "type": "application/geo+json", "method": "POST"}
            links = [search | {"href": f"{self.server.address}/stac/search"}]
            about = {"type": "Catalog", "id": "test", "description": "-", "stac_version": "1.0.0"}
            return self.send_json(about | {"conformsTo": CONFORMANCE, "links": links})
        path = self.server.folder / self.path.partition("?")[0].lstrip("/")
        if not path.is_file() or "sig=expired" in self.path:
            return self.send_error(403)
        size = path.stat().st_size
        wanted = re.match(r"bytes=(\d+)-(\d+)", self.headers.get("Range", ""))
        first, last = map(int, wanted.groups()) if wanted else (0, size)
        length = min(last + 1, size) - first
        self.send_response(206 if wanted else 200)
        self.send_header("Content-Range", f"bytes {first}-{first + length - 1}/{size}")
        self.send_header("Content-Length", length)
        self.send_header("Accept-Ranges", "bytes")
        self.end_headers()
        if self.command == "GET":
            self.server.sent.value += length
            with path.open("rb") as content:
                content.seek(first)
                self.wfile.write(content.read(length))

    do_HEAD = do_GET

    def do_POST(self):
        query = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        if self.server.outages.value:
            self.server.outages.value -= 1
            return self.send_error(503)
        first, last = query["datetime"].split("/")
        items = [
            item
            for item in json.loads((self.server.folder / "items.json").read_text())
            if item["collection"] in query["collections"]
            and first <= item["properties"].get("datetime", first) <= last
        ]
        start = query.get("next", 0)
        more = {"rel": "next", "method": "POST", "merge": True, "body": {"next": start + PAGE}}
        links = [more | {"href": f"{self.server.address}/stac/search"}] * (
            start + PAGE < len(items)
        )
        page = {"type": "FeatureCollection", "features": items[start : start + PAGE]}
        self.send_json(page | {"links": links})

    def send_json(self, content):
        body = json.dumps(content).encode()
        self.send_response(200)
        self.send_header("Content-Length", len(body))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


@contextmanager
def serving(folder):
    """In a process of its own, since GDAL holds Python's lock during some requests."""
    context = multiprocessing.get_context("fork")
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as served:
        served.folder, served.address = folder, f"http://127.0.0.1:{served.server_port}"
        served.sent, served.outages = context.Value("q", 0), context.Value("q", 0)
        process = context.Process(target=served.serve_forever, daemon=True)
        process.start()
        yield served
        process.kill()
        process.join()
