"""A small picture of a distribution, and what was built from given moments."""

import numpy as np
from PySide6.QtCore import QLineF, QPointF, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QPen, QPolygonF
from PySide6.QtWidgets import QWidget

from forkjoin_studio import model
from forkjoin_studio.gui.canvas.shapes import font
from forkjoin_studio.gui.toolkit import theme
from forkjoin_studio.model.laws import law_of
from forkjoin_studio.probability.distributions.distribution import Distribution
from forkjoin_studio.probability.distributions.moments import MOST_PHASES, matched_law, two_erlangs
from forkjoin_studio.probability.distributions.phase_type import as_phase_type
from forkjoin_studio.results.text import short_number

BINS = 60


def previewed(part: model.AnyDistribution | model.MAPByMoments) -> Distribution:
    """The distribution, or that of an interval between arrivals."""
    if not isinstance(part, model.MAPByMoments):
        return law_of(part)
    if not part.lag_correlation:
        return matched_law(part.cv, part.skewness).scaled(1 / part.rate)
    return two_erlangs(part.cv, part.skewness, part.lag_correlation).law().scaled(1 / part.rate)


def matched_words(part: object) -> str:
    """What the moments leave open. Empty for a part that is not given by moments."""
    if not isinstance(part, model.ByMoments | model.MAPByMoments):
        return ""
    if (form := as_phase_type(previewed(part), MOST_PHASES)) is None:
        return f"A gamma law, as a phase type would take over {MOST_PHASES} phases." if part.cv else "A fixed time."
    words = "An exponential law." if form.order == 1 else f"Built from {form.order} phases."
    if isinstance(part, model.MAPByMoments) and part.lag_correlation:
        decay = part.lag_correlation / two_erlangs(part.cv, part.skewness, part.lag_correlation).explained
        words += f" Each further lag has {decay:.2g} times the correlation."
    return words


class Preview(QWidget):
    """A histogram of the distribution out to p99, which shows densities and point masses alike."""

    def __init__(self) -> None:
        super().__init__()
        self.setFixedHeight(46)
        self.heights, self.summary = np.zeros(BINS), ""

    def show_distribution(self, distribution: Distribution) -> None:
        p99 = distribution.quantile(0.99)
        masses = -np.diff(distribution.sf(np.linspace(0, 1.15 * p99 or 1, BINS + 1)[1:]), prepend=1.0)
        self.heights = masses / (masses.max() or 1)
        cv = distribution.std / distribution.mean if 0 < distribution.mean < np.inf else 0
        self.summary = f"mean {short_number(distribution.mean)}   cv {cv:.3g}   p99 {short_number(p99)}"
        self.setAccessibleName(self.summary)
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        width, floor = self.width() - 1, self.height() - 16
        points = [
            QPointF(width * (n + 0.5) / BINS, floor * (1 - 0.93 * h)) for n, h in enumerate(self.heights.tolist())
        ]
        shade = QColor(theme.now.curves[0])
        shade.setAlpha(60)
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(shade)
            painter.drawPolygon(QPolygonF([QPointF(points[0].x(), floor), *points, QPointF(width, floor)]))
            painter.setPen(QPen(QColor(theme.now.curves[0]), 1.3))
            painter.drawPolyline(QPolygonF(points))
            painter.setPen(QColor(theme.now.muted))
            painter.drawLine(QLineF(0, floor, width, floor))
            painter.setFont(font(11))
            painter.drawText(self.rect(), Qt.AlignmentFlag.AlignBottom | Qt.AlignmentFlag.AlignHCenter, self.summary)
