"""The value of a parameter at which a target is just met."""

from forkjoin_studio.studies.sizing.answer import OutOfReach, Sizing
from forkjoin_studio.studies.sizing.verdict import size

__all__ = ["OutOfReach", "Sizing", "size"]
