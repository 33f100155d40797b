"""Finds the parts of an XLSX or XLSB file, a ZIP archive whose members link to each other."""

import posixpath
import zipfile
from xml.etree import ElementTree


def linked_parts(archive: zipfile.ZipFile, part: str, kind: str) -> dict[str, str]:
    """The paths of the parts of one kind, such as "worksheet", that `part` links to, by link id."""
    folder, name = posixpath.split(part)
    links_path = posixpath.join(folder, "_rels", f"{name}.rels")
    parts = {}
    for link in ElementTree.fromstring(archive.read(links_path)):
        if link.attrib["Type"].endswith(f"/{kind}"):
            target = posixpath.join("/", folder, link.attrib["Target"])
            parts[link.attrib["Id"]] = posixpath.normpath(target).lstrip("/")
    return parts


def workbook_part(archive: zipfile.ZipFile) -> str:
    """The path of the main part, which lists the sheets."""
    (part,) = linked_parts(archive, "", "officeDocument").values()
    return part
