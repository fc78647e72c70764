"""What is wrong with a drawing, measured with Qt's geometry on the paths that are painted, and not by the router."""

import itertools
import warnings
from pathlib import Path

from PySide6.QtCore import QPointF, QRectF
from PySide6.QtGui import QPainterPathStroker

import forkjoin_studio as fj
from forkjoin_studio.gui.canvas.marks import marks_of
from forkjoin_studio.gui.canvas.scene import Scene
from forkjoin_studio.gui.project.document import CheckResult, Document

SHARED = Path(__file__).parents[3] / "shared" / "data"
PATTERNS = ("jmt*/*.jsimg", "jmt*/*.jmva", "osipov/*.txt", "*/*.fjs")


def shared_models(folder=SHARED):
    for path in sorted(path for pattern in PATTERNS for path in folder.glob(pattern)):
        with warnings.catch_warnings(action="ignore"):
            try:
                yield path.name, fj.load(path)
            except fj.ForkJoinError:
                continue


def drawn(network, *, loads=True):
    document = Document()
    document.open(network)
    document.checker.cancel()
    scene = Scene(document)
    if loads:
        scene.show_marks(marks_of(network, document.compiled or CheckResult.of(network).compiled, []))
    return scene


def arrows(scene):
    """Each item with the names of its ends."""
    yield from ((scene.edges[edge], *(block.name for block in scene.ends(edge))) for edge in scene.bundles)
    yield from ((item, item.start.name, item.end.name) for item in scene.fallbacks.values())


def shapes(scene):
    return [(name, block.box.translated(block.pos()).adjusted(1, 1, -1, -1)) for name, block in scene.blocks.items()]


def texts(scene):
    return [
        (name, QRectF(QPointF(*box[:2]), QPointF(*box[2:])).translated(block.pos()))
        for name, block in scene.blocks.items()
        for box in (line.box for line in (*block._lines_below(), *block._lines_above()))
    ]


def _line(item):
    stroker = QPainterPathStroker()
    stroker.setWidth(0.2)
    return stroker.createStroke(item.path)


def faults(scene):
    """Lists of the edges through nodes, text and foreign groups, and of the labels on something or crossed."""
    found = {kind: [] for kind in ("nodes", "text", "groups", "labels", "crossed")}
    bodies, written, lines = shapes(scene), texts(scene), {item: _line(item) for item, *_ in arrows(scene)}
    for item, *ends in arrows(scene):
        line, own = lines[item], {*ends, *(g.id for end in ends for g in scene.network.groups_round(end))}
        # A channel runs between the rims of two round nodes, whichever way they lie.
        exempt = ends if getattr(scene.blocks[ends[1]], "kind", "") in ("router", "terminal") else ()
        area = line.boundingRect()
        boxes = [(f.name, f.box.translated(f.pos())) for f in scene.frames if f.name not in own]
        for kind, rects in (("nodes", bodies), ("text", written), ("groups", boxes)):
            near = ((name, rect) for name, rect in rects if area.intersects(rect) and name not in exempt)
            if hit := [name for name, rect in near if line.intersects(rect)]:
                found[kind].append((*ends, hit))
    labelled = [(item, ends) for item, *ends in arrows(scene) if not item.label_box.isEmpty()]
    for item, ends in labelled:
        others = (other.label_box for other, _ in labelled if other is not item)
        if any(map(item.label_box.intersects, itertools.chain(others, (rect for _, rect in bodies + written)))):
            found["labels"].append(ends)
        if any(line.intersects(item.label_box) for other, line in lines.items() if other is not item):
            found["crossed"].append(ends)
    return found
