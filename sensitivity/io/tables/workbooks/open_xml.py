"""The parts of an XLSX or XLSB file, which is a ZIP archive with links between its members."""

import posixpath
import zipfile
from xml.etree import ElementTree


def related(archive: zipfile.ZipFile, part: str, kind: str) -> dict[str, str]:
    """The parts of one kind that a part links to, by the link's id."""
    folder, name = posixpath.split(part)
    links = ElementTree.fromstring(archive.read(posixpath.join(folder, "_rels", f"{name}.rels")))
    return {
        link.attrib["Id"]: posixpath.normpath(
            posixpath.join("/", folder, link.attrib["Target"])
        ).lstrip("/")
        for link in links
        if link.attrib["Type"].endswith(f"/{kind}")
    }


def main_part(archive: zipfile.ZipFile) -> str:
    (part,) = related(archive, "", "officeDocument").values()
    return part
