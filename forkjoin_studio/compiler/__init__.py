"""Checks a drawing and turns it into the compiled network, with its flows and routing matrices."""

from forkjoin_studio.compiler.build import check, compile_network
from forkjoin_studio.compiler.features import Feature
from forkjoin_studio.compiler.matrices import RoutingMatrix, routing_matrices
from forkjoin_studio.compiler.network import CompiledNetwork, Population, Stream

__all__ = [
    "CompiledNetwork",
    "Feature",
    "Population",
    "RoutingMatrix",
    "Stream",
    "check",
    "compile_network",
    "routing_matrices",
]
