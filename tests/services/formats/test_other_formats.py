"""NeTEx, SIRI, railML and CIF are refused by name, wherever they are given and however they are packed."""

import gzip
import zipfile
from pathlib import Path

import pytest

from services.formats.gtfs import import_gtfs
from services.formats.realtime import read_disruption
from services.formats.tables.reading import read_tables
from shared import InputError, Scenario, read
from shared.validation.other_formats import refuse_other_formats
from tests.services.formats.feeds import TUESDAY

FOLDER = Path(__file__).parent / "european-formats"
FILES = {"NeTEx": "netex/line.xml", "SIRI": "siri-et.xml", "railML": "plan.railml", "CIF": "day.cif"}
READERS = {
    "gtfs": lambda path: import_gtfs(path, TUESDAY),
    "tables": lambda path: read_tables([path]),
    "scenario": lambda path: read(Scenario, path),
    "disruption": lambda path: read_disruption(
        path.read_bytes(), read(Scenario, FOLDER / "day.json"), source=str(path)
    ),
}


@pytest.mark.parametrize("reader", READERS)
@pytest.mark.parametrize("packing", ["plain", "utf-16", "zip", "gzip"])
@pytest.mark.parametrize("name", FILES)
def test_a_file_is_refused_by_name_with_what_to_bring_instead(tmp_path, name, packing, reader):
    raw, path = (FOLDER / FILES[name]).read_bytes(), tmp_path / "given"
    path.write_bytes({"utf-16": raw.decode().encode("utf-16"), "gzip": gzip.compress(raw)}.get(packing, raw))
    if packing == "zip":
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("readme", "Timetable data")
            archive.writestr("data/file", raw)
    with pytest.raises(InputError, match=f"given.*: is {name}, which Rerail does not read; bring .*GTFS"):
        READERS[reader](path)


@pytest.mark.parametrize("reader", ["gtfs", "tables"])
def test_so_is_a_folder(reader):
    with pytest.raises(InputError, match=r"line\.xml: is NeTEx"):
        READERS[reader](FOLDER / "netex")


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ('<!-- a > b --><n:PublicationDelivery xmlns:s="http://www.siri.org.uk/siri"/>', "NeTEx"),
        ('<S:Envelope><S:Body><x xmlns="http://www.siri.org.uk/siri"/></S:Body></S:Envelope>', "SIRI"),
        ('{"Siri": {"ServiceDelivery": {}}}', "SIRI"),
        ('<railML xmlns="https://www.railml.org/schemas/3.2"/>', "railML"),
        ("/!! Start of file\nBSNV000012703022703020100000 POO2V01", "CIF"),
    ],
)
def test_other_dialects(text, name):
    with pytest.raises(InputError, match=f"is {name},"):
        refuse_other_formats(text.encode(), "")


def test_a_file_that_only_mentions_one_is_read(tmp_path):
    text = (FOLDER / "day.json").read_text().replace('"name": "', '"name": "from netex.org.uk <Siri> ', 1)
    (tmp_path / "day.json").write_text(text)
    assert "netex" in read(Scenario, tmp_path / "day.json").name
