"""Archives on loopback. The USGS one follows usgsxplore 1.2.1's requests and answers. NASA's
clients are stand-ins that follow icepyx 2.0.2, harmony-py 1.8.0 and earthaccess 0.17.0.
"""

import io
import json
import logging
import os
import sys
import tarfile
import threading
import zlib
from collections import defaultdict
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from types import SimpleNamespace

import h5py
import numpy as np
import pytest

from nntoab.download import m2m, retry

SECRET = "s3cr3t"


class Handler(BaseHTTPRequestHandler):
    """`faults` lists, by file or endpoint, what goes wrong with its next requests."""

    def log_message(self, *arguments):
        pass

    def answer(self, status, body=b"", headers=None, send=None):
        self.send_response(status)
        for key, value in ({"Content-Length": len(body)} | (headers or {})).items():
            self.send_header(key, value)
        self.end_headers()
        self.wfile.write(body[:send])

    def fault(self, name):
        self.server.requests.append((name, dict(self.headers)))
        fault = self.server.faults[name].pop(0) if self.server.faults[name] else None
        if fault == "silence":
            self.server.closing.wait(10)
        elif isinstance(fault, int):
            self.answer(fault, b"<html>Sorry</html>")
        return fault, fault == "silence" or isinstance(fault, int)

    def do_GET(self):
        name = self.path.split("?")[0].rsplit("/", 1)[-1]
        fault, answered = self.fault(name)
        if answered:
            return
        body = self.server.files[name]
        headers, start = {"ETag": f'"{zlib.crc32(body)}"'}, 0
        if "Range" in self.headers and fault != "no ranges":
            start = int(self.headers["Range"][len("bytes=") : -1])
            headers["Content-Range"] = f"bytes {start}-{len(body) - 1}/{len(body)}"
        send = 100_000 if fault == "cut" else None
        self.answer(206 if start else 200, body[start:], headers, send)

    def do_POST(self):
        endpoint = self.path.rsplit("/", 1)[-1]
        given = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        code, answered = self.fault(endpoint)
        if answered:
            return
        usgs = self.server.usgs
        if endpoint == "login-token":
            code = code or (
                None if given == {"username": "me", "token": SECRET} else "AUTH_INVALID"
            )
        elif self.headers["X-Auth-Token"] != usgs.login_token():
            code = "AUTH_KEY_INVALID"
        data = None if code else getattr(usgs, endpoint.replace("-", "_"))(**given)
        message = code and f"about {given.get('token')} and {self.headers['X-Auth-Token']}"
        reply = {"data": data, "errorCode": code, "errorMessage": message}
        self.answer(200, json.dumps(reply).encode())


@pytest.fixture
def server(monkeypatch):
    pytest.importorskip("requests", reason="needs the download extra's requests")
    monkeypatch.setattr(retry, "_FIRST_DELAY_S", 0.001)
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.files, server.faults, server.requests = {}, defaultdict(list), []
        server.closing = threading.Event()
        server.url = f"http://127.0.0.1:{server.server_port}/"
        server.link = lambda name: f"{server.url}{name}?signature={SECRET}"
        server.asked = lambda name: [headers for each, headers in server.requests if each == name]
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.closing.set()
        server.shutdown()


class Usgs:
    def __init__(self, server):
        self.server, self.scenes, self.orders = server, {}, {}

    def add(self, name, cloud=5, lon=-78, folder=None, **traits):
        """Traits: `polls` before it is ready, `available`, `refused` and `listed_size`."""
        content = io.BytesIO()
        with tarfile.open(fileobj=content, mode="w") as archive:
            for path in folder.iterdir() if folder else ():
                archive.add(path, path.name)
            if not folder:
                member = tarfile.TarInfo(f"{name}_MTL.txt")
                member.size = 300_000
                archive.addfile(member, io.BytesIO(np.random.default_rng(0).bytes(member.size)))
        self.server.files[name] = content.getvalue()
        self.scenes[f"entity-{name}"] = {"name": name, "cloud": cloud, "lon": lon, **traits}
        return name

    def login_token(self, **login):
        return f"key-{SECRET[::-1]}"

    def logout(self):
        pass

    def scene_search(self, datasetName, sceneFilter, maxResults, startingNumber, metadataType):
        box, days = sceneFilter["spatialFilter"], sceneFilter["acquisitionFilter"]
        hits = [
            {"entityId": entity, "displayId": scene["name"], "cloudCover": scene["cloud"]}
            for entity, scene in self.scenes.items()
            if datasetName == f"landsat_ot_c2_l{scene['name'][6]}"
            and box["lowerLeft"]["longitude"] <= scene["lon"] <= box["upperRight"]["longitude"]
            and days["start"].replace("-", "")
            <= scene["name"][17:25]
            <= days["end"].replace("-", "")
        ]
        page = hits[startingNumber - 1 :][:maxResults]
        following = min(startingNumber + len(page), len(hits))
        return {"results": page, "totalHits": len(hits), "nextRecord": following}

    def download_options(self, datasetName, entityIds):
        bundle = "Landsat Collection 2 Level-1 Product Bundle"
        kinds = [(bundle, "ls_zip"), (bundle, "folder"), ("Full-Resolution Browse JPEG", "wms")]
        return [
            {
                "id": system,
                "entityId": entity,
                "productName": product,
                "downloadSystem": system,
                "available": scene.get("available", True),
                "filesize": scene.get("listed_size", len(self.server.files[scene["name"]])),
            }
            for entity, scene in self.scenes.items()
            if entity in entityIds
            for product, system in kinds
        ]

    def download_request(self, downloads, label):
        (entity,) = [each["entityId"] for each in downloads if each["productId"] == "ls_zip"]
        scene, self.orders[label] = self.scenes[entity], entity
        answer = {"availableDownloads": [], "preparingDownloads": [], "failed": []}
        kind = "preparingDownloads" if scene.get("polls") else "availableDownloads"
        url = self.server.link("staging" if scene.get("polls") else scene["name"])
        answer["failed" if scene.get("refused") else kind] = [{"downloadId": 1, "url": url}]
        return answer | {"duplicateProducts": []}

    def download_retrieve(self, label):
        scene = self.scenes[self.orders[label]]
        scene["polls"] -= 1
        entry = {"entityId": self.orders[label], "url": self.server.link(scene["name"])}
        return {"available": [], "requested": []} | {
            "requested" if scene["polls"] else "available": [entry]
        }

    def download_order_remove(self, label):
        del self.orders[label]


@pytest.fixture
def usgs(server, monkeypatch):
    monkeypatch.setattr(m2m, "API_URL", server.url)
    monkeypatch.setenv("USGS_USERNAME", "me")
    monkeypatch.setenv("USGS_TOKEN", SECRET)
    server.usgs = Usgs(server)
    return server.usgs


class LoginStrategyUnavailable(Exception):
    pass


class LoginAttemptFailure(Exception):
    pass


class Auth:
    authenticated, password, token = False, None, None

    def login(self, strategy):
        password, token = map(os.environ.get, ("EARTHDATA_PASSWORD", "EARTHDATA_TOKEN"))
        if strategy == "netrc" or not (password or token):
            raise LoginStrategyUnavailable
        if not token and password != SECRET:
            raise LoginAttemptFailure(f"Authentication failed with {password}")
        self.authenticated, self.token = True, {"access_token": SECRET}
        self.password = None if token else password
        return self

    def get_session(self):
        import requests

        session = requests.Session()
        session.headers["Authorization"] = f"Bearer {self.token['access_token']}"
        return session


class Nasa:
    def __init__(self, server):
        self.server, self.granules, self.orders = server, {}, {}
        # The statuses that orders pass through, and what overrides their ending.
        self.stages, self.ending = ["accepted", "running"], None
        self.before_search = lambda: None
        self.harmony_client = self

    def add(self, name, path=None, outcome="data"):
        """`outcome` is "data", "nothing", or the message of an error."""
        content = io.BytesIO(path.read_bytes() if path else b"")
        if not path:
            with h5py.File(content, "w") as granule:
                granule["heights"] = np.arange(40_000.0)
        for ending in (".h5", "_subsetted.h5"):
            self.server.files[name + ending] = content.getvalue()
        self.granules[name] = outcome
        return name

    def between(self, product, first, last):
        first, last = (str(day)[:10].replace("-", "") for day in (first, last))
        return [
            name for name in self.granules if name[:5] == product and first <= name[6:14] <= last
        ]

    def query(self, product, spatial_extent, date_range, version=None):
        assert product == "ATL03", "A valid product string was not provided."
        assert isinstance(spatial_extent, list)
        self.before_search()
        logging.basicConfig(level=logging.WARNING)

        def avail_granules():
            names = self.between(product, *date_range)
            assert names, "Your search returned no results; try different search parameters"
            rel = "http://esipfed.org/ns/fedsearch/1.1/"
            return [
                {
                    "producer_granule_id": f"{name}.h5",
                    "granule_size": "1.5",
                    "links": [
                        {"rel": rel + "s3#", "href": f"s3://bucket/{name}.h5"},
                        {"rel": rel + "data#", "href": f"{self.server.url}{name}.h5"},
                    ],
                }
                for name in names
            ]

        return SimpleNamespace(avail_granules=avail_granules, concept_id="C1-NSIDC_CPRD")

    def search_data(self, short_name, bounding_box, temporal):
        return [
            SimpleNamespace(size=lambda: 1.5, data_links=[f"{self.server.url}{name}.h5"].copy)
            for name in self.between(short_name, *temporal)
        ]

    def place_order(self, concept_id, spatial, temporal, granule_name, skip_preview):
        job = f"job-{len(self.orders)}"
        names = [name for name in self.granules if f"{name}.h5" in granule_name]
        self.orders[job] = SimpleNamespace(names=names, stages=list(self.stages), expired=False)
        Path(".order_restart").write_text(job)
        print("Harmony job ID: ", job)
        return job

    def check_order_status(self, job):
        order = self.orders[job]
        if order.expired:
            raise Exception("Not Found", f"Error: Unable to find job {job}")
        if order.stages:
            stage = order.stages[0] if order.stages[0] == "paused" else order.stages.pop(0)
            return {"status": stage, "message": "", "progress": 0}
        errors = [
            {"url": self.server.link(f"{name}.h5"), "message": self.granules[name]}
            for name in order.names
            if self.granules[name] not in ("data", "nothing")
        ]
        ending = {"status": "complete_with_errors", "errors": errors} if errors else {}
        return {"status": "successful", "message": "", "progress": 100} | (self.ending or ending)

    def resume_order(self, job):
        self.orders[job].stages.remove("paused")

    def result_urls(self, job):
        for name in self.orders[job].names:
            if self.granules[name] == "data":
                yield self.server.link(f"service-results/{job}/7/{name}_subsetted.h5")


@pytest.fixture
def nasa(server, monkeypatch):
    nasa = Nasa(server)

    class HarmonyApi:
        auth = property(lambda self: pytest.fail("icepyx would have made a login of its own"))

        def __init__(self):
            assert self.auth.password == SECRET

        def __getattr__(self, name):
            return getattr(nasa, name)

    errors = SimpleNamespace(LoginStrategyUnavailable=LoginStrategyUnavailable)
    for name, members in {
        "icepyx": {"Query": nasa.query},
        "icepyx.core.harmony": {"HarmonyApi": HarmonyApi},
        "harmony": {"BBox": lambda w, s, e, n: (w, s, e, n)},
        "earthaccess": {"Auth": Auth, "search_data": nasa.search_data, "exceptions": errors},
    }.items():
        monkeypatch.setitem(sys.modules, name, SimpleNamespace(**members))
    monkeypatch.setenv("EARTHDATA_USERNAME", "me")
    monkeypatch.setenv("EARTHDATA_PASSWORD", SECRET)
    monkeypatch.delenv("EARTHDATA_TOKEN", raising=False)
    return nasa


@pytest.fixture
def fetch(cli, tmp_path, monkeypatch):
    """Run `fetch` for January 2020 into `out`, and check that no secret was shown or stored."""
    monkeypatch.chdir(tmp_path)

    def run(archive, *flags, bbox=(-79, 24, -77, 25)):
        days = ("--start", "2020-01-01", "--end", "2020-01-31")
        code, *texts = cli("fetch", archive, "--bbox", *bbox, *days, "-o", "out", *flags)
        files = [path for path in tmp_path.rglob("*") if path.is_file()]
        for content in (*(text.encode() for text in texts), *map(Path.read_bytes, files)):
            assert SECRET.encode() not in content
            assert SECRET[::-1].encode() not in content
        assert {path.parent.name for path in files} <= {"out"}
        return code, *texts

    return run
