"""The simulation models of Java Modelling Tools: `.jsimg` and `.jsimw`."""

from forkjoin_studio.formats.jmt.reader import read
from forkjoin_studio.formats.jmt.writer import written

__all__ = ["read", "written"]
