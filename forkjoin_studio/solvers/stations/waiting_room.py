"""Every state of a finite waiting room that is served by priority, and in order of arrival within a priority."""

from collections.abc import Sequence

import numpy as np

from forkjoin_studio.probability.distributions.distribution import Indices

Line = tuple[int, int]
"""The waiting jobs of one priority: their number, and their classes as digits, with the first job's lowest."""


def count_states(priorities: Sequence[int], places: int, enough: int) -> list[int]:
    """The number of states with 0, 1, … waiting. The list stops once they add up to more than `enough`."""
    widths = [priorities.count(priority) for priority in set(priorities)]
    # Entry g counts the states of the present length that use only the first g + 1 priorities.
    partial, found, total = [1] * len(widths), [1], 1
    if widths == [1]:
        return [1] * (min(places, enough) + 1)
    while len(found) <= places and total <= enough:
        below = 0
        for group, width in enumerate(widths):
            below = partial[group] = below + width * partial[group]
        found.append(below)
        total += below
    return found


class WaitingRoom:
    """The states, numbered by increasing queue length from the empty room. Each array has an entry for every state.

    `joined[k]` is the state after a job of class k joins, or −1 if the room is full. `first` is the class served next,
    and `left` the state after that job leaves. `ahead[k]` is the state that holds only the jobs which would be ahead of
    a new job of class k.
    """

    def __init__(self, priorities: Sequence[int], places: int) -> None:
        ranks = sorted(set(priorities))
        groups = [[k for k, priority in enumerate(priorities) if priority == rank] for rank in ranks]
        seats = [(ranks.index(p), groups[ranks.index(p)].index(k)) for k, p in enumerate(priorities)]
        empty: tuple[Line, ...] = ((0, 0),) * len(groups)
        states, numbers, lengths = [empty], {empty: 0}, [0]
        waiting = [(0,) * len(priorities)]
        joined: list[int] = []
        for number, state in enumerate(states):
            if lengths[number] == places:
                break
            for job_class, (group, digit) in enumerate(seats):
                count, code = state[group]
                line = (count + 1, code + digit * len(groups[group]) ** count if digit else code)
                after = (*state[:group], line, *state[group + 1 :])
                joined.append(numbers.setdefault(after, len(states)))
                if joined[-1] == len(states):
                    states.append(after)
                    lengths.append(lengths[number] + 1)
                    before = waiting[number]
                    waiting.append((*before[:job_class], before[job_class] + 1, *before[job_class + 1 :]))
        first, left = [-1], [-1]
        for state in states[1:]:
            group = next(group for group, (count, _) in enumerate(state) if count)
            code, digit = divmod(state[group][1], len(groups[group]))
            first.append(groups[group][digit])
            left.append(numbers[(*state[:group], (state[group][0] - 1, code), *state[group + 1 :])])
        self.size = len(states)
        self.lengths, self.waiting = np.array(lengths), np.array(waiting)
        self.first, self.left = np.array(first), np.array(left)
        joined += [-1] * (self.size * len(seats) - len(joined))
        self.joined: Indices = np.array(joined).reshape(self.size, -1).T
        cut = [np.array([numbers[s[: g + 1] + empty[g + 1 :]] for s in states]) for g in range(len(groups))]
        self.ahead: list[Indices] = [cut[group] for group, _ in seats]
