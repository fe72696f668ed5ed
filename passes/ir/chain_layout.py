"""How a circuit for a chain lies on a device.

A site's qubit and its copy share a coupler, the *rung*. One more coupler, the *link*, joins each
site to the next. The links lie in one of two shapes:

    comb    s─s─s─s        line    s─s s─s
            │ │ │ │                │ │ │ │
            c c c c                c c─c c
"""

from typing import Literal, NamedTuple, TypeAlias

ChainShape: TypeAlias = Literal["comb", "line"]

SYSTEM, COPY = 0, 1
SHORTEST_CHAIN = 7
"""A shorter one has no middle that could repeat, and is fitted only as a whole."""


class ChainLayout(NamedTuple):
    """The system's qubits in their order along the chain, and the shape of the links."""

    order: tuple[int, ...]
    shape: ChainShape


def link_register(shape: ChainShape, link: int) -> int:
    """Whether the link from this site to the next joins the `SYSTEM` or the `COPY` qubits."""
    return link % 2 if shape == "line" else SYSTEM
