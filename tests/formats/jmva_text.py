"""Small JMVA files."""


def station(name, kind="li", servers=1, **by_class):
    """Each class has its service time and its visits."""
    times = "".join(f'<servicetime customerclass="{c}">{time}</servicetime>' for c, (time, _) in by_class.items())
    visits = "".join(f'<visit customerclass="{c}">{count}</visit>' for c, (_, count) in by_class.items())
    inside = f"<servicetimes>{times}</servicetimes><visits>{visits}</visits>"
    return f'<{kind}station name="{name}" servers="{servers}">{inside}</{kind}station>'


def closed(name, jobs, priority=0):
    return f'<closedclass name="{name}" population="{jobs}" priority="{priority}"/>'


def arriving(name, rate, priority=0):
    return f'<openclass name="{name}" rate="{rate}" priority="{priority}"/>'


def solution(name, job_class, figures, algorithm="MVA"):
    measures = "".join(f'<measure measureType="{kind}" meanValue="{value}"/>' for kind, value in figures.items())
    by_class = f'<classresults customerclass="{job_class}">{measures}</classresults>'
    results = f'<stationresults station="{name}">{by_class}</stationresults>'
    return f'<solutions ok="true"><algorithm name="{algorithm}">{results}</algorithm></solutions>'


def document(classes, *stations, extra="", **references):
    named = "".join(f'<Class name="{name}" refStation="{at}"/>' for name, at in references.items())
    parts = f"<classes>{classes}</classes><stations>{''.join(stations)}</stations>"
    return f"<model><parameters>{parts}<ReferenceStation>{named}</ReferenceStation></parameters>{extra}</model>"


# With two jobs the counts 0, 1 and 2 at the CPU have the weights 2, 2 and 1.
TWO_USERS = document(
    closed("A", 2),
    station("users", "delay", A=(2, 1)),
    station("CPU", A=(0.25, 4)),
    extra=solution("CPU", "A", {"Queue length": 0.8, "Throughput": 2.4, "Residence time": 4 / 3, "Utilization": 0.7}),
)
