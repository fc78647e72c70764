"""Describes the public interface of the ForkJoin Studio on the path, using none of its internal modules.

To freeze a release, run this file on that release's checkout:

    PYTHONPATH=CHECKOUT python tests/formats/interface.py > tests/formats/promises/VERSION.toml
"""

import dataclasses
import inspect
import io
import json
import re
import runpy
import sys
import tempfile
import textwrap
from collections import defaultdict
from contextlib import chdir, redirect_stdout, suppress
from pathlib import Path
from unittest import mock

import numpy as np
from typer.core import TyperGroup

import forkjoin_studio as fj

COMMANDS = (
    "solve fork.fjs --measured log.txt",
    "solve fork.fjs -m simulation --jobs 20000 --seed 1",
    "solve queues.fjs -m load-dependent",
    "solve priority.fjs",
    "solve batch-arrivals.fjs",
    "solve controlled-queue.fjs -m diffusion",
    "solve random-volumes.fjs -m gaussian",
    "solve wifi-and-cellular.fjs",
    "solve queue.fjs",
    "solve bursts.fjs",
    "compare queue.fjs --jobs 20000 --seed 1",
    "check queue.fjs",
    "check unfinished.fjs",
    "compile queues.fjs",
    "compile priority.fjs",
    "memory random-volumes.fjs",
    "optimize queues.fjs --jobs 5000 --seed 1",
    "sweep queue.fjs --vary in/arrivals/rate=1,9 -m exact -m simulation --jobs 5000",
    "size queue.fjs --vary A/service/rate=2:9 --target mean<=0.5 -m simulation --jobs 20000 --seed 1",
    "fit log.txt",
    "fit log.txt --arrivals",
    "phase-type fork.fjs",
    "placements fork.fjs",
    "placements fork.fjs --joint A=1",
    "paths wifi-and-cellular.fjs phone server",
)
"""Between them, these print every JSON key."""

NAMED_BY_THE_USER = re.compile(
    r"(^|/)(nodes|classes|last_to_arrive|weights|weights/\*|counts|in_service|waiting|moves|fragments|refused"
    r"|figures|half_widths)$"
)
"""The objects whose keys depend on the model."""

COINCIDENCES = {
    "Distribution": "points start",
    "Distribution, simulated": "edges points samples",
    "phase_type_form()": "occupancy",
    "Comparison": "results",
    "Optimum.start": "weights",
    "Optimum.best": "weights",
}
"""Internal attributes whose names the docs use for something else."""

DATA = np.random.default_rng(1).exponential(1, 400)


def models():
    def network(edges, *nodes, arrivals=None, **settings):
        ends = [fj.Source("in", arrivals or fj.Poisson(1)), fj.Sink("out")]
        return fj.Network(nodes=[*ends, *nodes], edges=[fj.Edge(*e.split()) for e in edges.split(",")], **settings)

    def fork(servers):
        stations = [fj.Station(name, fj.Exponential(rate=3), servers=servers) for name in "AB"]
        return network("in F,F A,F B,A J,B J,J out", fj.Divider("F", "J"), fj.Integrator("J"), *stations)

    return {
        "fork": fork("infinite"),
        "queues": fork(1),
        "queue": network("in A,A out", fj.Station("A", fj.Exponential(rate=3))),
        "bursts": network(
            "in A,A out",
            fj.Station("A", fj.Erlang(phases=2, mean=0.3), buffer=1),
            arrivals=fj.MMPP(Q=[[-1, 1], [1, -1]], rates=[1, 2]),
        ),
        "unfinished": network("in A,A out,out A", fj.Station("A")),
        "priority": network(
            "in A,A out",
            fj.Station("A", fj.Exponential(rate=3), buffer=1, discipline="priority"),
            arrivals=fj.MMAP(D0=[[-2]], D={"a": [[1]], "b": [[1]]}),
            classes=[fj.JobClass("a"), fj.JobClass("b", priority=1)],
        ),
    }


def signature(function):
    """Without annotations. A default that is no literal is shown as `...`."""

    def bare(parameter):
        is_literal = isinstance(parameter.default, str | int | float | tuple | None)
        default = parameter.default if is_literal or parameter.default is parameter.empty else ...
        return parameter.replace(annotation=parameter.empty, default=default)

    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:
        return "(*args)"
    return str(inspect.Signature(map(bare, parameters))).replace("Ellipsis", "...")


def returned_objects():
    """One of each kind of object that the API returns, under the way to reach it."""
    fork, queues, queue, _, unfinished, priority = models().values()
    result, chain = fj.solve(fork), fj.solve(priority)
    comparison = fj.compare(queue, jobs=5000, seed=1)
    optimum = fj.optimize(queues, jobs=5000, seed=1)
    sweep = fj.sweep(queue, fj.Study("s", [fj.Axis("in/arrivals/rate", [1])]))
    fits = fj.fit(DATA)
    return {
        "Result": result,
        "Result.response_time": result.response_time,
        "Result.nodes[]": result.nodes["A"],
        "Result.nodes[].occupancy[]": chain.nodes["A"].occupancy[0],
        "Result.classes[]": chain.classes["a"],
        "Result.chain": chain.chain,
        "Result.run": comparison.simulation.run,
        "Result.half_width": comparison.simulation.half_width,
        "Distribution": result.response_time.distribution,
        "Distribution, simulated": comparison.simulation.response_time.distribution,
        "Comparison": comparison,
        "Comparison.methods[]": comparison.methods[0],
        "Optimum": optimum,
        "Optimum.start": optimum.start,
        "Optimum.best": optimum.best,
        "Sweep": sweep,
        "Sweep.points[]": sweep.points[0],
        "Sizing": fj.size(queue, "A/servers", "mean<=0.4"),
        "Fits": fits,
        "Fits.candidates[]": fits.candidates[0],
        "Measurements": fj.read_measurements("log.txt"),
        "Problem": fj.check(unfinished)[0],
        "Progress": fj.Progress("Solving"),
        "phase_type_form()": fj.phase_type_form(fork),
        "placement_network()": fj.placement_network(fork),
    }


def run(*arguments):
    """The standard output of `python -m forkjoin_studio`."""
    argv = mock.patch.object(sys, "argv", ["forkjoin-studio", *arguments])
    with argv, redirect_stdout(io.StringIO()) as output, suppress(SystemExit):
        runpy.run_module("forkjoin_studio", run_name="__main__")
    return output.getvalue()


def usage(command):
    """Brackets mark what is optional, = an option that takes a value, with its default, and ... one that repeats."""
    for parameter in command.params:
        if parameter.param_type_name == "argument":
            words = [(parameter.metavar or parameter.name).upper()]
        else:
            value = "" if parameter.is_flag else f"={'' if parameter.default is None else parameter.default}"
            words = [spelling + value for spelling in (*parameter.opts, *parameter.secondary_opts)]
        for word in words:
            yield (word if parameter.required else f"[{word}]") + ("..." if parameter.multiple else "")


def commands():
    with mock.patch.object(TyperGroup, "main", autospec=True, side_effect=SystemExit) as started:
        run("--help")
    group = started.call_args.args[0]
    return {name: " ".join(usage(command)) for name, command in {"forkjoin-studio": group, **group.commands}.items()}


def json_keys():
    """The keys of each object in each command's JSON. * stands for a name in the model."""
    found = defaultdict(set)

    def visit(command, path, value):
        if isinstance(value, list):
            for item in value:
                visit(command, path, item)
        elif isinstance(value, dict) and not path.endswith("/part"):
            for key, item in value.items():
                key = "*" if NAMED_BY_THE_USER.search(path) else key
                found[f"{command} {path}".strip()].add(key)
                visit(command, f"{path}/{key}".lstrip("/"), item)

    for line in COMMANDS:
        command, *arguments = line.split()
        visit(command, "", json.loads(run(command, *arguments, *([] if command == "paths" else ["--json"]))))
    return {path: " ".join(sorted(keys)) for path, keys in found.items() if keys != {"*"}}


def describe(is_promised=lambda name: True):
    """Tables of text. Of the attributes of returned objects, it lists those whose name `is_promised`."""
    public = {name: getattr(fj, name) for name in fj.__all__}
    signatures = {name: signature(value) for name, value in public.items()}
    attributes = {}
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        np.savetxt("log.txt", DATA)
        for name, network in (models() | {name: fj.load_example(name) for name in fj.example_names()}).items():
            fj.save(network, f"{name}.fjs")
        for label, value in returned_objects().items():
            names = [name for name in dir(value) if not name.startswith("_") and is_promised(name)]
            names = [name for name in names if name not in COINCIDENCES.get(label, "").split()]
            attributes[label] = " ".join(names)
            methods = (name for name in names if inspect.isroutine(getattr(value, name)))
            signatures |= {f"{label}.{name}": signature(getattr(value, name)) for name in methods}
        keys = json_keys()
    errors = {name: value for name, value in public.items() if inspect.isclass(value) and issubclass(value, Exception)}
    frozen = [n for n, value in public.items() if dataclasses.is_dataclass(value) and value.__dataclass_params__.frozen]
    return {
        "signatures": signatures,
        "attributes": attributes,
        "bases": {
            name: " ".join(
                b.__name__ for b in error.__mro__[1:-2] if b in errors.values() or b.__module__ == "builtins"
            )
            for name, error in errors.items()
        },
        "lists": {"frozen dataclasses": " ".join(frozen), "examples": " ".join(fj.example_names())},
        "commands": commands(),
        "json": keys,
    }


def documented_names():
    """The words that the checkout's docs set as code, on the API and on the JSON paths that its attributes follow."""
    docs = Path(fj.__file__).parent.parent / "docs"
    text = (docs / "python.md").read_text("utf-8") + (docs / "command-line.md").read_text("utf-8").split("## The JSON")[
        1
    ]
    return set(re.findall(r"\w+", " ".join(re.findall(r"```.*?```|`.*?`", text, re.DOTALL))))


if __name__ == "__main__":
    print("# What this release promised, written by tests/formats/interface.py. Never edit it.")
    for title, table in describe(documented_names().__contains__).items():
        print(f"\n[{title}]")
        for key, text in table.items():
            key = key if re.fullmatch(r"[\w-]+", key) else json.dumps(key)
            lines = textwrap.wrap(text, 114, break_on_hyphens=False)
            is_short = len(key) + len(text) < 116
            print(f'{key} = "{text}"' if is_short else f'{key} = """\n' + "\n".join(f"  {x}" for x in lines) + '"""')
