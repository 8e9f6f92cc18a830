"""QIF's words for ours, shared by the reader and the writer."""

import re

from qifvar_gui.product.tolerances import Modifier, ZoneShape

MODIFIERS: dict[str, Modifier] = {
    "NONE": "none",
    "MAXIMUM": "maximum",
    "LEAST": "least",
    "MAXIMUM_RPR": "maximum",
    "LEAST_RPR": "least",
}
PRECEDENCE = {
    name: rank for rank, name in enumerate(("PRIMARY", "SECONDARY", "TERTIARY", "QUATERNARY", "QUINARY", "SENARY"))
}
SHAPES: dict[str, ZoneShape] = {"DiametricalZone": "cylindrical", "SphericalZone": "spherical"}
REQUIREMENTS = {"simultaneous": "SIM_REQ", "separate_requirement": "SEP_REQ"}
SEGMENTS = ("Second", "Third", "Fourth")

# In the schema's order.
COMMON_FLAGS = {
    "FreeState": "free_state",
    "StatisticalCharacteristic": "statistical",
    "CommonZone": "common_zone",
    "CommonTolerance": "common_tolerance",
    "MedianFeature": "median_feature",
    "EnvelopeRequirement": "envelope",
    "Independency": "independency",
    "UnitedOrContinuousFeature": "continuous_feature",
    "SeparateZone": "separate_zone",
}
FLAGS = COMMON_FLAGS | {
    "TangentPlane": "tangent_plane",
    "EachRadialElement": "each_element",
    "EachElement": "each_element",
    "OffsetZone": "offset_zone",
    "VariableAngle": "variable_angle",
    "OrientationOnly": "orientation_only",
    "NotConvex": "not_convex",
    "ControlledRadius": "controlled_radius",
}


def snake_case(name: str) -> str:
    return re.sub(r"(?<=[a-z])(?=[A-Z])", "_", name).lower()


def camel_case(name: str) -> str:
    return name.title().replace("_", "")
