import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from types import SimpleNamespace
from urllib.parse import parse_qs

import osmnx
import pytest
import shapely

from sumo_vanet import DownloadError, InputError, import_map, read_network, run
from sumo_vanet.prepare.download import ATTEMPTS
from sumo_vanet.toolchain.programs import sumo_home
from tests.prepare.map_forms import WHOLE, village
from tests.support import shared, town_osm

# Real OSM data that comes with SUMO: a race track and the roads around it.
REAL = (sumo_home() / "tools/game/racing/spreewaldring.osm").read_bytes()
BOX = (13.67, 51.99, 13.71, 52.01)
CLASSES = "secondary,tertiary,unclassified,residential,service"
REMARK = b'<osm version="0.6"><remark> runtime error: Query timed out </remark></osm>'


def place(west, south, east, north):
    ring = [
        [west, south],
        [east, south],
        [east, north],
        [(west + east) / 2, north + 0.002],
        [west, north],
        [west, south],
    ]
    found = {
        "osm_type": "relation",
        "osm_id": 1,
        "display_name": "Town",
        "importance": 0.5,
        "lat": "52",
        "lon": "13.7",
    }
    outline = {
        "boundingbox": [south, north, west, east],
        "geojson": {"type": "Polygon", "coordinates": [ring]},
    }
    return json.dumps([found | outline]).encode()


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append(
            self.path + self.rfile.read(int(self.headers.get("Content-Length", 0))).decode()
        )
        status, body = self.server.answers.pop(0)
        self.send_response(status)
        if self.server.retry_after:
            self.send_header("Retry-After", self.server.retry_after)
        self.end_headers()
        self.wfile.write(body)

    def do_POST(self):
        self.do_GET()

    def log_message(self, *_):
        pass


@pytest.fixture
def server(monkeypatch, tmp_path):
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.answers, server.requests, server.retry_after = [], [], "0"
        server.url = f"http://127.0.0.1:{server.server_port}/"
        monkeypatch.setenv("SUMO_VANET_CACHE", str(tmp_path / "cache"))
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        yield server
        server.shutdown()


def download(server, **area):
    return import_map(
        **area, road_classes=CLASSES, overpass_url=server.url, nominatim_url=server.url
    ).summary()


def test_a_box_is_downloaded_once(server):
    server.answers = [(200, REAL)]
    assert download(server, bbox=BOX)["edges"] == download(server, bbox=BOX)["edges"] > 0
    (request,) = server.requests
    assert 'way["highway"](51.99,13.67,52.01,13.71)' in parse_qs(request[1:])["data"][0]


def test_a_place_is_geocoded_and_then_downloaded(server):
    server.answers = [(429, b""), (200, place(*BOX)), (200, REAL)]
    before = osmnx.settings.nominatim_url
    assert download(server, place="Town")["edges"] == download(server, place="Town")["edges"] > 0
    assert "q=Town" in server.requests[1]
    assert "poly:" in parse_qs(server.requests[2][1:])["data"][0]
    assert (len(server.requests), osmnx.settings.nominatim_url) == (3, before)


def test_a_busy_server_is_asked_again(server):
    server.answers = [(504, b""), (200, REMARK), (200, REAL[:5000]), (200, REAL)]
    summary = download(server, bbox=BOX)
    assert summary["edges"] > 0
    assert len(summary["warnings"]) == 3


@pytest.mark.parametrize(
    ("area", "answer", "message"),
    [
        ({"bbox": BOX}, (429, b""), "HTTP 429"),
        ({"bbox": BOX}, (200, REMARK), "Query timed out"),
        ({"place": "Town"}, (504, b""), "HTTP 504"),
    ],
)
def test_retries_are_bounded_and_failures_are_not_cached(server, area, answer, message):
    server.answers = [answer] * (ATTEMPTS + 1)
    with pytest.raises(DownloadError, match=message):
        download(server, **area)
    assert len(server.requests) == ATTEMPTS
    assert not [path for path in Path("cache").rglob("*") if path.is_file()]


@pytest.mark.parametrize(
    ("answer", "retry_after", "pauses"),
    [
        ((429, b""), None, [30, 60, 90]),
        (
            (200, b"<html><p>runtime error: Dispatcher_Client::rate_limited</p><br></html>"),
            None,
            [30, 60, 90],
        ),
        ((504, b""), None, [2, 6, 18]),
        ((429, b""), "100", [100, 100, 100]),
        ((429, b""), "3600", []),
        ((200, REMARK.replace(b"timed out", b"run out of memory using about 512 MB of RAM")), None, []),
        ((200, b'{"elements": [], "remark": "runtime error: Query ran out of memory"}'), None, []),
    ],
)
def test_the_pauses_are_those_that_the_server_asks_for(server, monkeypatch, answer, retry_after, pauses):
    server.answers, server.retry_after, slept = [answer] * ATTEMPTS, retry_after, []
    monkeypatch.setattr("sumo_vanet.prepare.download.time", SimpleNamespace(sleep=slept.append))
    with pytest.raises(DownloadError, match="--map"):
        download(server, bbox=BOX)
    assert (slept, len(server.requests)) == (pauses, len(pauses) + 1)


def test_a_large_area_asks_for_more_memory_and_any_form_of_answer_will_do(server):
    server.answers = [(200, WHOLE["recursed-as_json"](village()))]
    assert download(server, bbox=(9.9, 49.9, 10.1, 50.1))["buildings"] == 2
    assert parse_qs(server.requests[0][1:])["data"][0].startswith("[maxsize:2147483648][out:xml]")


def test_a_place_of_several_parts_keeps_the_roads_between_them_out(server, town, town_network):
    corners = shapely.union(
        shapely.box(9.999, 50.0101, 10.001, 50.012), shapely.box(10.0157, 50.0101, 10.018, 50.012)
    )
    answer = json.loads(place(*corners.bounds))[0] | {"geojson": shapely.geometry.mapping(corners)}
    server.answers = [(200, json.dumps([answer]).encode()), (200, town_osm().encode())]
    for source in (None, town, town_network):
        imported = import_map(source, place="Isles", overpass_url=server.url, nominatim_url=server.url)
        network = read_network(imported.path)
        # Two streets of 300 m meet at each corner, and the 600 m between them lie outside.
        assert (imported.values["road_km"], imported.values["warnings"]) == (pytest.approx(1.2, abs=0.01), [])
        assert network.projection.to_degrees(network.junction_xy)[:, 1].min() == pytest.approx(
            50.0081, abs=1e-4
        )
    query = parse_qs(server.requests[1][1:])["data"][0]
    assert query.count('way["highway"](poly:') == 2


def test_what_asking_again_cannot_mend(server):
    server.answers = [(200, b"[]"), (400, b"bad query")]
    with pytest.raises(DownloadError, match="No area was found for 'Nowhere'"):
        download(server, place="Nowhere")
    with pytest.raises(DownloadError, match="400"):
        download(server, bbox=BOX)
    with pytest.raises(InputError, match="downloads stop at"):
        download(server, bbox=(0, 40, 10, 50))
    assert len(server.requests) == 2


def test_offline_malaga_says_so_and_names_the_flag():
    with pytest.raises(DownloadError, match=r"offline.*--map"):
        run("malaga")
    assert not Path("runs").exists()


def test_malaga_runs_from_its_download(server, monkeypatch):
    server.answers = [(200, shared("malaga/alameda.osm.xml").read_bytes())]
    monkeypatch.setenv("SUMO_VANET_OVERPASS_URL", server.url)
    summary = run(
        "malaga", duration=120, settings={"demand.per_hour": 900, "placement.method": "greedy"}
    ).summary()
    assert summary["placement"]["measured"]["qos"] > 0
