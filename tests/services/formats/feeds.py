"""Small synthetic feeds: stations A to E on a straight line, a km apart, and N north of C."""

import datetime
import zipfile

import rsrp
from services.formats.gtfs import GtfsOptions, import_gtfs
from shared import verify

TUESDAY = datetime.date(2027, 3, 2)
KM = 1 / 111.195
"""In degrees, at the equator."""
STOPS = "stop_id,stop_name,stop_lat,stop_lon,parent_station\n" + "".join(
    f"{name},{name} town,{north * KM},{1 + east * KM},\n"
    for name, north, east in [("A", 0, 0), ("B", 0, 1), ("C", 0, 2), ("D", 0, 3), ("E", 0, 4), ("N", 1, 2.2)]
)


def feed(trips, /, **files):
    """The files of a feed. A trip is "id [route [block]]": "A 6:00, B 6:10-6:12", with "-" for no time."""
    rows, calls = [], []
    for head, stops in trips.items():
        trip, route, block = [*head.split(), "", ""][:3]
        rows.append(f"{route or 'r'},week,{trip},{block},shape\n")
        for number, call in enumerate(filter(None, stops.split(", ")), 1):
            stop, time, travelled = [*call.split(), ""][:3]
            times = [f"{each}:00" if each else "" for each in time.split("-")]
            calls.append(f"{trip},{times[0]},{times[-1]},{stop},{number},{travelled}\n")
    return {
        "agency": "agency_id,agency_name,agency_timezone\nx,Example,Europe/Copenhagen\ny,Other,Europe/Copenhagen\n",
        "calendar": "service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,start_date,end_date\n"
        "week,1,1,1,1,1,0,0,20270301,20270331\n",
        "routes": "route_id,agency_id,route_short_name,route_type\nr,x,R,2\ns,y,S,109\nbus,x,90,3\n",
        "stops": STOPS,
        "trips": "route_id,service_id,trip_id,block_id,shape_id\n" + "".join(rows),
        "stop_times": "trip_id,arrival_time,departure_time,stop_id,stop_sequence,shape_dist_traveled\n"
        + "".join(calls),
    } | files


def zipped(path, files, folder=""):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            if content is not None:
                archive.writestr(f"{folder}{name}.txt", content)
    return path


def imported(folder, files, date=TUESDAY, **options):
    for name in ("fleet", "depots", "stations", "stretches", "demand"):
        if isinstance(options.get(name), str):
            (folder / f"{name}.csv").write_text(options[name], encoding="utf-8")
            options[name] = folder / f"{name}.csv"
    return import_gtfs(zipped(folder / "feed.zip", files), date, GtfsOptions(**options))


def solved(scenario, cancelled=0):
    plan = rsrp.solve(scenario, rsrp.Options(solver="highs"))
    assert verify(scenario, plan) == []
    assert plan.figures.cancelled == cancelled
    return plan


def noted(result, words):
    return any(words in note for note in result.notes)
