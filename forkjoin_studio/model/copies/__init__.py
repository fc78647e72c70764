"""Turning the copies of a station or group into separate ones, and alike stations into copies."""

from forkjoin_studio.model.copies.combining import combine_copies
from forkjoin_studio.model.copies.separating import MOST_SEPARATED, separate_all_copies, separate_copies

__all__ = ["MOST_SEPARATED", "combine_copies", "separate_all_copies", "separate_copies"]
