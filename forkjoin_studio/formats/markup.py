"""XML, read without entities or outside references."""

import codecs
import re
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException, ElementTree

from forkjoin_studio.formats.files import decode, marked_encoding, refuse
from forkjoin_studio.model.network import MOST_NODES


def parse_xml(content: bytes) -> Element:
    """The root, with no namespaces in any tag. A byte-order mark overrides the declared encoding."""
    declared = re.match(rb"\s*<\?xml[^>]*encoding\s*=\s*[\"']([\w.-]+)", content)
    encoding = marked_encoding(content) or (declared[1].decode() if declared else "utf-8")
    try:
        # Bytes that declare UTF-16 in plain ASCII have been saved again as something else.
        encoding = "utf-8" if declared and codecs.lookup(encoding).name.startswith(("utf-16", "utf-32")) else encoding
        text = decode(content, encoding)
    except LookupError:
        refuse(f"The file declares the encoding '{encoding}', which is unknown.")
    if text.count("<node ") > MOST_NODES:
        refuse(f"The file has over {MOST_NODES:,} nodes, the limit.")
    try:
        root: Element = ElementTree.fromstring(re.sub(r"^(\s*)<\?xml[^>]*\?>", r"\1", text, count=1))
    except ParseError as error:
        line, column = error.position
        refuse(f"Line {line}, column {column + 1} is not valid XML: {str(error).partition(':')[0]}.")
    except DefusedXmlException:
        refuse("The file declares XML entities or outside references, which are not read.")
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root
