"""The shapes of Ansys's elements, by their numbers in its library. Their node order is VTK's."""

Shape = tuple[str, int]  # family and most nodes

_SHAPES: dict[Shape, tuple[int, ...]] = {
    ("hexahedron", 8): (5, 30, 45, 46, 62, 64, 65, 69, 70, 80, 86, 96, 97, 107, 164, 185, 190, 215, 225, 278),
    ("hexahedron", 20): (89, 90, 95, 117, 120, 122, 128, 147, 186, 191, 216, 220, 226, 231, 236, 239, 279),
    ("tetra", 4): (72, 285),
    ("tetra", 10): (87, 92, 98, 119, 123, 127, 148, 168, 187, 217, 221, 227, 232, 237, 240, 291),
    ("quad", 4): (13, 25, 28, 29, 41, 42, 43, 55, 57, 63, 67, 75, 131, 143, 157, 162, 163, 181, 182, 212, 222, 292),
    ("quad", 8): (53, 77, 78, 82, 83, 91, 93, 99, 121, 132, 150, 183, 213, 223, 230, 233, 238, 281, 293),
    ("triangle", 6): (2, 35),
}
_BY_ELEMENT = {element: shape for shape, elements in _SHAPES.items() for element in elements}

# MESH200 has no physics, and takes its shape from its first key option.
MESH_ONLY = 200
_MESH_ONLY_SHAPES: dict[int, Shape] = {
    4: ("triangle", 3), 5: ("triangle", 6), 6: ("quad", 4), 7: ("quad", 8),
    8: ("tetra", 4), 9: ("tetra", 10), 10: ("hexahedron", 8), 11: ("hexahedron", 20),
}  # fmt: skip

# Beams, pipes, links, springs, masses, matrices, contact, surface effects, interfaces, reinforcement and the like.
OTHERS = frozenset({
    1, 3, 4, 7, 8, 10, 11, 12, 14, 16, 17, 18, 20, 21, 23, 24, 26, 27, 31, 32, 33, 34, 36, 37, 38, 39, 40, 44, 47, 48,
    49, 50, 51, 52, 54, 59, 60, 61, 68, 71, 94, 110, 111, 116, 124, 125, 126, 129, 130, 136, 138, 139,
    *range(151, 157), 159, 160, 161, 165, 166, 167, *range(169, 181), 184, 188, 189, *range(192, 196),
    *range(200, 206), 208, 209, 214, 218, 228, 229, 250, 251, 252, 257, 263, 264, 265, 280, 288, 289, 290,
})  # fmt: skip


def shape_of(element: int, first_option: int) -> Shape | None:
    if element == MESH_ONLY:
        return _MESH_ONLY_SHAPES.get(first_option)
    return ("triangle", 6) if (element, first_option) == (183, 1) else _BY_ELEMENT.get(element)
