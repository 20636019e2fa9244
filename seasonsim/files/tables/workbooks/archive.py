"""The parts of a zipped workbook, found and parsed as leniently as calamine does."""

from collections.abc import Iterator
from xml.etree import ElementTree
from zipfile import ZipFile

# XML forbids these, but exports hold them and calamine lets them pass.
_CONTROLS = bytes(set(range(32)) - set(b"\t\n\r"))


def find_part(archive: ZipFile, name: str) -> str | None:
    """Return the archive's own spelling of a part's name, if it has the part."""
    spellings = {each.replace("\\", "/").lower(): each for each in archive.namelist()}
    return spellings.get(name.lower())


def read_part(archive: ZipFile, name: str) -> bytes:
    """Return a part, or nothing if the archive lacks it."""
    found = find_part(archive, name)
    return archive.read(found) if found else b""


def read_xml(archive: ZipFile, name: str) -> bytes:
    """Return a part without the characters that a strict parser would refuse."""
    return read_part(archive, name).translate(None, _CONTROLS).lstrip()


def elements(archive: ZipFile, name: str, path: str) -> Iterator[dict[str, str]]:
    """Yield the attributes of a small part's elements at a path, ignoring namespaces."""
    if xml := read_xml(archive, name):
        steps = "/".join(f"{{*}}{step}" for step in path.split("/"))
        for element in ElementTree.fromstring(xml).iterfind(f".//{steps}"):
            yield {key.rpartition("}")[2]: value for key, value in element.items()}


def main_part(archive: ZipFile) -> str | None:
    """Return the part that lists the sheets of an xlsx or xlsb file."""
    links = elements(archive, "_rels/.rels", "Relationship")
    named = [link["Target"].lstrip("/") for link in links if link["Type"].endswith("Document")]
    usual = ["xl/workbook.xml", "xl/workbook.bin"]
    return next((name for name in named + usual if find_part(archive, name)), None)


def beside(main: str, name: str) -> str:
    """Return the full name of a part that the main part refers to."""
    if name.startswith(("/", "xl/")):
        return name.lstrip("/")
    return "".join(main.rpartition("/")[:2]) + name


def linked_parts(archive: ZipFile, main: str) -> dict[str, str]:
    """Return the parts that the main part refers to, by the identifier of each link."""
    links = beside(main, f"_rels/{main.rpartition('/')[2]}.rels")
    return {
        link["Id"]: beside(main, link["Target"])
        for link in elements(archive, links, "Relationship")
    }
