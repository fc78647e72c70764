"""The models of Java Modelling Tools: `.jsimg` and `.jsimw` for its simulator, and `.jmva`."""

from forkjoin_studio.formats.jmt.mva import read_mva
from forkjoin_studio.formats.jmt.reader import read
from forkjoin_studio.formats.jmt.stored import with_study_and_results
from forkjoin_studio.formats.jmt.writer import written

__all__ = ["read", "read_mva", "with_study_and_results", "written"]
