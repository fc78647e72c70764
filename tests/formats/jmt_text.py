"""Small JMT files, spelt out apart from the product's own writer."""

from forkjoin_studio.formats import opening

NET = "jmt.engine.NetStrategies."


def opened(folder, text):
    (folder / "model.jsimg").write_bytes(text.encode("latin-1"))
    return opening.read(folder / "model.jsimg")


def value(name, text, tag="subParameter"):
    return f'<{tag} classPath="java.lang.String" name="{name}"><value>{text}</value></{tag}>'


def part(java, *inner, name="", tag="subParameter"):
    return f'<{tag} classPath="{java}" name="{name}">{"".join(inner)}</{tag}>'


def per_class(java, entries, name="", tag="parameter"):
    return part(java, *(f"<refClass>{key}</refClass>{entry}" for key, entry in entries.items()), name=name, tag=tag)


def law(name, **numbers):
    values = part(f"jmt.engine.random.{name}Par", *(value(*item) for item in numbers.items()))
    return part(NET + "ServiceStrategies.ServiceTimeStrategy", part(f"jmt.engine.random.{name}"), values)


def exp(rate):
    return law("Exponential", **{"lambda": rate})


def section(name, *inner):
    return f'<section className="{name}">{"".join(inner)}</section>'


def router(**strategies):
    entries = {
        key: s if s.startswith("<") else part(f"{NET}RoutingStrategies.{s}", name=s) for key, s in strategies.items()
    }
    return section("Router", per_class(NET + "RoutingStrategy", entries))


def chances(key, name="", **given):
    return part(
        "x.EmpiricalEntry",
        *(part("x.EmpiricalEntry", value(key, k.strip("_")), value("probability", p)) for k, p in given.items()),
        name=name,
    )


def line(size=-1, rule="drop", put="TailStrategy", extra=""):
    rules = per_class("java.lang.String", dict.fromkeys("AB", value("dropStrategy", rule)), "dropStrategies")
    order = per_class(NET + "QueuePutStrategy", dict.fromkeys("AB", part(f"{NET}QueuePutStrategies.{put}")))
    return section("Queue", value("size", size, "parameter"), rules, order, extra)


def source(**times):
    return section("RandomSource", per_class(NET + "ServiceStrategy", times)) + section("ServiceTunnel") + router()


def station(time, servers=1, kind="Server", exit=None, **queue):
    times = per_class(NET + "ServiceStrategy", dict.fromkeys("AB", time))
    return line(**queue) + section(kind, value("maxJobs", servers, "parameter"), times) + (exit or router())


def fork(*settings):
    return line() + section("ServiceTunnel") + section("Fork", *settings)


def join(required=None):
    strategy = part(
        f"{NET}JoinStrategies.{'PartialJoin' if required else 'NormalJoin'}", value("numRequired", required or -1)
    )
    return section("Join", per_class(NET + "JoinStrategy", {"A": strategy})) + section("ServiceTunnel") + router()


SINK = section("JobSink")


def document(nodes, links, classes='<userClass name="A" type="open"/>', extra=""):
    parts = [f'<node name="{name}">{sections}</node>' for name, sections in nodes.items()]
    parts += ['<connection source="{}" target="{}"/>'.format(*link.split(">")) for link in links.split()]
    drawing = '<jmodel><station name="Q"><position x="120.0" y="40.0"/></station></jmodel>'
    return "\n".join(
        [
            '<?xml version="1.0" encoding="ISO-8859-1"?>',
            "<archive><sim>",
            classes,
            *parts,
            extra,
            "</sim>",
            drawing,
            "</archive>",
        ]
    )
