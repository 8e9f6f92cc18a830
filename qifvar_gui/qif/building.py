"""Making the elements of a QIF document."""

from collections.abc import Iterable
from itertools import count

import numpy as np
from lxml import etree

from qifvar_gui.qif.document import Element

NAMESPACE = "http://qifstandards.org/xsd/qif3"


def written(value: object) -> str:
    """As XML Schema spells it. Its decimal type, which lengths have, knows no exponent."""
    if isinstance(value, bool | np.bool_):
        return "true" if value else "false"
    if isinstance(value, np.ndarray | tuple | list):
        return " ".join(f"{number + 0.0:.16g}" for number in np.ravel(value))
    if isinstance(value, float):
        return np.format_float_positional(round(value, 13) + 0.0, precision=13, trim="-")
    return str(value)


def node(tag: str, *content: object, **attributes: object) -> Element:
    """`content` is one value, or child elements. Children and attributes that are None are left out."""
    element = etree.Element(f"{{{NAMESPACE}}}{tag}", nsmap={None: NAMESPACE})  # type: ignore[dict-item]
    for name, value in attributes.items():
        if value is not None:
            element.set(name, written(value))
    for item in content:
        if isinstance(item, Element):
            element.append(item)
        elif item is not None:
            element.text = written(item)
    return element


def listed(tag: str, children: Iterable[Element]) -> Element | None:
    """A counted list; the schema allows no empty one."""
    children = list(children)
    return node(tag, *children, n=len(children)) if children else None


def references(tag: str, ids: Iterable[int]) -> Element | None:
    return listed(tag, (node("Id", number) for number in ids))


def reference(tag: str, number: int) -> Element:
    return node(tag, node("Id", number))


class Ids:
    """Hands out the ids that the model does not have already."""

    def __init__(self, taken: Iterable[int]) -> None:
        self.last = max(taken, default=0)
        self._counter = count(self.last + 1)

    def new(self) -> int:
        self.last = next(self._counter)
        return self.last
