"""The boxes in which a study's parameter and its figure are picked, in plain words."""

from collections.abc import Callable, Iterable, Iterator

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QComboBox, QWidget

from forkjoin_studio.errors import ForkJoinError
from forkjoin_studio.gui.project.document import Document
from forkjoin_studio.gui.toolkit.tree_box import Entry, TreeBox
from forkjoin_studio.gui.toolkit.widgets import choice, label, row
from forkjoin_studio.model.parameter_words import parameter_trail
from forkjoin_studio.model.parameters import find, parameters
from forkjoin_studio.results.catalogue import (
    DISTANCES,
    STATES,
    key_words,
    listed_figures,
    listed_for_studies,
    listed_over_time,
    owner_words,
    scope_words,
    statistic_words,
)
from forkjoin_studio.results.paths import EACH, TIMES, WORST, FigurePath, split_path
from forkjoin_studio.results.percentiles import label_of, level_of

STATISTICS = ("mean", "p50", "p80", "p90", "p95", "p99", "p99.9", "p99.99", "std")


class ParameterBox(TreeBox):
    """Its `key` is a parameter's path. An optional box begins with the entry "nothing", whose key is empty."""

    def __init__(self, name: str, document: Document, *, optional: bool = False) -> None:
        super().__init__(name, self._described)
        self._document, self._optional = document, optional
        self._listed_for: object = None
        self.likeliest = ""
        """The path to begin with: the first variable, or else a number of copies, or else the first parameter."""

    @property
    def value(self) -> float | None:
        """The chosen parameter's value in the model, if it has one."""
        try:
            return find(self._document.network, self.key).value if self.key else None
        except ForkJoinError:
            return None

    def _described(self, path: str) -> Entry | None:
        network = self._document.network
        try:
            return Entry(path, parameter_trail(network, find(network, path))) if path else None
        except ForkJoinError:
            return None

    def refresh(self) -> bool:
        """Offer the model's parameters, with the entries of lists last. False if the chosen one is gone."""
        network = self._document.network
        if network is self._listed_for:
            return True
        self._listed_for = network
        # A timetable's first step can only start at 0.
        movable = (parameter for parameter in parameters(network) if tuple(parameter.steps[-2:]) != ("times", 0))
        listed = sorted(movable, key=lambda parameter: isinstance(parameter.steps[-1], int))
        likeliest = min(listed, key=lambda p: (p.steps[0] != "variables", p.steps[-1] != "copies"), default=None)
        self.likeliest = likeliest.path if likeliest and not self._optional else ""
        first = [Entry("", ("nothing",))] if self._optional else []
        return self.offer([*first, *(Entry(p.path, parameter_trail(network, p)) for p in listed)])


def _entry(path: FigurePath) -> Entry:
    path = path._replace(entry="") if path.key in TIMES else path
    if path.is_over_time:
        whose = owner_words(path.owner) if path.owner else ()
        return Entry(str(path), (scope_words(path) or "over time", *whose, key_words(path)))
    return Entry(str(path), (*owner_words(path.owner), key_words(path)))


class FigureBox(QWidget):
    """A figure in two choices: whose and which, and for a time its mean or a percentile.

    `found` gives the paths of the figures at hand, which are offered beside the usual ones. `only` limits the offer to
    some keys of paths in the long run. Without it a timeline's figures come last, or first if there is no long run.
    A box `of_study` also offers figures for each class, and the size of the exact chain.
    """

    changed = Signal()

    def __init__(
        self,
        document: Document,
        found: Callable[[], Iterable[str]] = tuple,
        only: tuple[str, ...] = (),
        *,
        of_study: bool = False,
    ) -> None:
        super().__init__()
        self._document, self._found, self._only, self._of_study = document, found, only, of_study
        self._is_usual = False
        self.what = TreeBox("Figure", self._described, self._others)
        self.statistic, self._of = choice("Mean or percentile", STATISTICS, 4), label("of", "hint", wrap=False)
        self.statistic.setEditable(True)
        self.statistic.setInsertPolicy(QComboBox.InsertPolicy.NoInsert)
        self.statistic.setCompleter(None)  # type: ignore[arg-type]
        self.statistic.setToolTip("The mean or any percentile: p80 is the time that 80% do not exceed.")
        line = row(self.statistic, self._of, self.what, stretch=self.what)
        line.setContentsMargins(0, 0, 0, 0)
        self.setLayout(line)
        self.what.picked.connect(self._follow)
        self.statistic.activated.connect(self.changed)
        if entry := self.statistic.lineEdit():
            entry.editingFinished.connect(self.changed)

    def _described(self, key: str) -> Entry | None:
        """Any path is taken whose class, node or group exists. A run says if it has no such figure."""
        network, path = self._document.network, split_path(key)
        names = [part.id for parts in (network.classes, network.connections) for part in parts]
        names += [EACH] if names and self._of_study else []
        owners = {f"{key}/{name}/" for key in ("classes", "final_classes") for name in names}
        owners |= {f"groups/{group.id}/" for group in network.groups}
        station, _, job_class = path.owner[len("nodes/") : -1].partition("/classes/")
        # The nodes that an MPTCP network stands for are not in the drawing.
        is_node = station in network.by_id or bool(network.connections)
        at_node = path.owner.startswith("nodes/") and is_node and job_class in ("", *names)
        is_known = at_node or path.owner in owners or key in DISTANCES or (key == STATES and self._of_study)
        if path.is_over_time:
            is_known = not self._only and (is_known or not path.owner)
        return _entry(path) if is_known and key == _entry(path).key else None

    def _others(self) -> Iterator[Entry]:
        paths = map(split_path, self._found())
        # A mean time is there already, as the mean of the time.
        others = (p for p in paths if p.key != "mean_response_time" and not p.key.startswith("copies/"))
        return iter(dict.fromkeys(map(_entry, others)))

    def refresh(self) -> None:
        network = self._document.network
        listed = [path for path in listed_figures(network) if not self._only or path.key in self._only]
        listed += listed_for_studies(network) if self._of_study else []
        over_time = [] if self._only else list(listed_over_time(network))
        self.what.offer(map(_entry, [*listed, *over_time] if self._has_long_run else [*over_time, *listed]))
        if self._is_usual and self._document.compiled:
            self.what.choose("response_time" if self._has_long_run else f"{WORST}response_time")
        self._show_statistic()

    @property
    def _has_long_run(self) -> bool:
        return not (self._document.compiled and self._document.compiled.transient)

    @property
    def is_over_time(self) -> bool:
        return split_path(self.what.key).is_over_time

    def choose_usual(self) -> None:
        """The p99: of the worst window for as long as the model has no long run, until the user picks a figure."""
        self.choose("p99" if self._has_long_run else f"{WORST}p99")
        self._is_usual = True

    @property
    def name(self) -> str:
        """The figure as a study names it. Raises ValueError, with a sentence, if the percentile cannot be read."""
        path = split_path(self.what.key)
        if path.key not in TIMES:
            return "loss" if self.what.key == "loss_probability" else self.what.key
        typed = self.statistic.currentText().strip()
        statistic = typed.casefold()
        if statistic not in ("mean", "std"):
            level = level_of("p" + statistic.removeprefix("p").rstrip("% ").replace(",", "."))
            if level is None:
                raise ValueError(f"'{typed}' is not the mean or a percentile, such as p80 or p99.99.")
            statistic = label_of(level)
        return f"{path}/{statistic}" if path.owner else path.scope + statistic

    def choose(self, name: str) -> None:
        path, self._is_usual = split_path(name), False
        self.what.choose(_entry(path).key)
        if path.key in TIMES:
            self.statistic.setCurrentText(statistic_words(path))
        self._show_statistic()

    def _show_statistic(self) -> None:
        for widget in (self.statistic, self._of):
            widget.setVisible(split_path(self.what.key).key in TIMES)

    def _follow(self) -> None:
        self._is_usual = False
        self._show_statistic()
        self.changed.emit()
