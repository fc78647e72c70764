"""What the window calls the kinds of distribution and of arrival process. Files have their `type`."""

_WORDS = {
    "deterministic": "fixed",
    "erlang": "Erlang",
    "phase_type": "phase-type",
    "by_moments": "by mean and cv",
    "weibull": "Weibull",
    "pareto": "Pareto",
    "empirical": "measured values",
    "poisson": "Poisson",
    "poisson_by_class": "Poisson by class",
    "renewal": "independent intervals",
    "mmpp": "changing rate (MMPP)",
    "map": "Markovian (MAP)",
    "map_by_moments": "by cv and correlation",
    "mmap": "Markovian by class (MMAP)",
    "trace": "replayed intervals",
}


def kind_words(kind: object) -> str:
    """For a part or its class. One that has no kinds is simply "on"."""
    keyword: str = getattr(kind, "type", "on")
    return _WORDS.get(keyword, keyword)
