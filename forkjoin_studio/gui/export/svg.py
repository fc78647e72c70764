"""Qt's SVG, rewritten so that any program can draw it."""

import re
from functools import partial
from xml.etree import ElementTree

from PySide6.QtCore import QPointF
from PySide6.QtGui import QFont, QFontInfo, QTransform

_NUMBER = r"-?[\d.]+(?:e[-+]?\d+)?"
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_OUTLINES = {"path": "d", "polyline": "points", "polygon": "points"}


def portable(drawing: bytes) -> bytes:
    ElementTree.register_namespace("", "http://www.w3.org/2000/svg")
    ElementTree.register_namespace("xlink", "http://www.w3.org/1999/xlink")
    root = ElementTree.fromstring(_NOT_XML.sub("", drawing.decode()))
    for element in root.iter():
        if family := element.get("font-family"):
            # Qt may write an alias of its own, such as "Sans Serif".
            element.set("font-family", f"'{QFontInfo(QFont(family)).family()}', sans-serif")
        if element.get("transform", "").startswith("matrix") and len(element):
            _onto_page(element)
    return bytes(ElementTree.tostring(root, "utf-8", xml_declaration=True))


def _onto_page(group: ElementTree.Element) -> None:
    """Curves come in the plot's units, with a pen that must not scale. Many programs scale it, and fill the plot."""
    matrix = group.attrib.pop("transform")
    to_page = QTransform(*map(float, re.findall(_NUMBER, matrix)))
    for shape in group:
        outline = _OUTLINES.get(shape.tag.rpartition("}")[2])
        if outline and shape.attrib.pop("vector-effect", "") == "non-scaling-stroke":
            shape.set(outline, re.sub(f"({_NUMBER}),({_NUMBER})", partial(_mapped, to_page), shape.get(outline, "")))
        else:
            shape.set("transform", f"{matrix} {shape.get('transform', '')}".strip())


def _mapped(transform: QTransform, pair: re.Match[str]) -> str:
    point = transform.map(QPointF(float(pair[1]), float(pair[2])))
    return f"{point.x():.2f},{point.y():.2f}"
