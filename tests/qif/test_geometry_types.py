"""Every curve and surface type, against the formulas of the format."""

import base64

import numpy as np
import pytest

from qifvar_gui.errors import InputError
from qifvar_gui.qif.curves import read_curve
from qifvar_gui.qif.document import Document
from qifvar_gui.qif.surfaces import read_surface

AXIS = "<Axis><AxisPoint>0 0 0</AxisPoint><Direction>0 0 1</Direction></Axis>"
PLANE = "<Center>0 0 0</Center><DirBeg>1 0 0</DirBeg><Normal>0 0 1</Normal>"
SWEEP = "<Sweep><DirBeg>1 0 0</DirBeg></Sweep>"
GLOBE = "<LatitudeLongitudeSweep><DirMeridianPrime>1 0 0</DirMeridianPrime>{}</LatitudeLongitudeSweep>"


def segment(start, end, domain="0 1"):
    return (
        f'<Segment13Core domain="{domain}"><StartPoint>{start}</StartPoint><EndPoint>{end}</EndPoint></Segment13Core>'
    )


def arc(centre, normal, radius, domain="0 2"):
    place = f"<Center>{centre}</Center><DirBeg>1 0 0</DirBeg><Normal>{normal}</Normal>"
    return f'<ArcCircular13Core domain="{domain}"><Radius>{radius}</Radius>{place}</ArcCircular13Core>'


def packed(numbers):
    return base64.b64encode(np.array(numbers, "<f8").tobytes()).decode()


PARABOLA = (
    '<Spline13Core domain="0 2"><Knots>0 2</Knots><Orders>3</Orders>'
    "<Coefficients>3 0 0  0 0 1  1 0 0</Coefficients></Spline13Core>"
)  # (3 + t², 0, t)
SADDLE = (
    "<Spline23Core><KnotsU>0 1 3</KnotsU><KnotsV>0 2</KnotsV><OrdersU>2 2</OrdersU><OrdersV>2</OrdersV>"
    "<Coefficients>0 0 0 1 0 0 0 1 0 0 0 1   1 0 0 1 0 0 0 1 1 0 0 1</Coefficients></Spline23Core>"
)  # (u, v, u v)


@pytest.fixture
def read(tmp_path):
    def one(core, more="", between=None):
        path = tmp_path / "part.qif"
        turn = "<XDirection>0 1 0</XDirection><YDirection>-1 0 0</YDirection><ZDirection>0 0 1</ZDirection>"
        transform = f'<Transform id="2"><Rotation>{turn}</Rotation><Origin>0 0 5</Origin></Transform>'
        path.write_text(f'<QIFDocument><Thing id="1">{core}{more}</Thing>{transform}</QIFDocument>')
        document = Document(path)
        if "23Core" in core:
            return read_surface(document, document.by_id(1), 1.0)
        return read_curve(document, document.by_id(1), 1.0, between)

    return one


def saddle_normal(u, v):
    return np.array([-v, -u, 1 + 0 * u]) / np.sqrt(1 + u * u + v * v)


CURVES = {
    "segment with its own domain": (
        segment("0 0 0", "1 2 3", "-1 2"),
        lambda t: (3 * t - 1) * np.array([[1], [2], [3]]),
    ),
    "ellipse": (
        f'<ArcConic13Core domain="1 4" form="ELLIPSE"><A>5</A><B>2</B>{PLANE}</ArcConic13Core>',
        lambda t: (5 * np.cos(1 + 3 * t), 2 * np.sin(1 + 3 * t), 0 * t),
    ),
    "hyperbola": (
        f'<ArcConic13Core domain="-1 0.5" form="HYPERBOLA"><A>5</A><B>2</B>{PLANE}</ArcConic13Core>',
        lambda t: (5 * np.cosh(1.5 * t - 1), 2 * np.sinh(1.5 * t - 1), 0 * t),
    ),
    "parabola": (
        f'<ArcConic13Core domain="-1 2" form="PARABOLA"><A>2</A><B>0</B>{PLANE}</ArcConic13Core>',
        lambda t: (2 * (3 * t - 1) ** 2, 4 * (3 * t - 1), 0 * t),
    ),
    "binary polyline": (
        f'<Polyline13Core domain="0.5 2"><PointsBinary>{packed([0, 0, 0, 2, 0, 0, 2, 2, 0])}</PointsBinary></Polyline13Core>',
        lambda t: (np.minimum(1 + 3 * t, 2), np.maximum(3 * t - 1, 0), 0 * t),
    ),
    "binary rational nurbs": (
        '<Nurbs13Core domain="0 1"><Order>3</Order><Knots>0 0 0 1 1 1</Knots>'
        f"<CPsBinary>{packed([1, 0, 0, 1, 1, 0, 0, 1, 0])}</CPsBinary><Weights>1 1 2</Weights></Nurbs13Core>",
        lambda t: (np.cos(t * np.pi / 2), np.sin(t * np.pi / 2), 0 * t),
    ),
    "spline": (PARABOLA, lambda t: (3 + 4 * t * t, 0 * t, 2 * t)),
    "normalised spline": (PARABOLA.replace("domain", 'normalized="1" domain'), lambda t: (3 + t * t, 0 * t, t)),
    "aggregate": (
        f'<Aggregate13Core domain="0 3"><SubCurves><SubCurve turned="true">{segment("2 0 0", "2 -3 0")}</SubCurve>'
        f"<SubCurve>{arc('0 0 0', '0 0 1', 2)}</SubCurve></SubCurves></Aggregate13Core>",
        lambda t: np.where(
            t < 0.5, (2 + 0 * t, 6 * t - 3, 0 * t), (2 * np.cos(4 * t - 2), 2 * np.sin(4 * t - 2), 0 * t)
        ),
    ),
}


@pytest.mark.parametrize("name", CURVES)
def test_a_curve_has_the_shape_and_direction_of_its_formula(name, read):
    core, formula = CURVES[name]
    expected, found = np.transpose(formula(np.linspace(0, 1, 20001))), read(core).polyline(1e-3)
    assert found[[0, -1]] == pytest.approx(expected[[0, -1]])
    assert np.linalg.norm(found[:, None] - expected, axis=2).min(axis=1).max() < 2e-3


def test_a_parabola_with_another_parameter_is_fixed_by_its_vertices(read):
    ends = np.array([[1.0, -1, 0], [9, 3, 0]])
    points = read(CURVES["parabola"][0], between=ends).polyline(1e-3)
    assert points[[0, -1]] == pytest.approx(ends)
    assert points[:, 0] == pytest.approx(points[:, 1] ** 2)


def around(radius, height, angle):
    return radius * np.cos(angle), radius * np.sin(angle), height


def revolution(curve):
    return f'<Revolution23Core angle="0 3">{AXIS}<Generatrix>{curve}</Generatrix></Revolution23Core>'


def extrusion(curve, to):
    return f"<Extrude23Core><TerminationPoint>{to}</TerminationPoint><Curve>{curve}</Curve></Extrude23Core>"


def offset(distance, surface):
    return f"<Offset23Core><Distance>{distance}</Distance><Surface>{surface}</Surface></Offset23Core>"


CYLINDER = f'<Cylinder23Core turnedV="true"><Diameter>8</Diameter><Length>5</Length>{AXIS}{SWEEP}</Cylinder23Core>'
CONE = f"<Cone23Core><DiameterBottom>8</DiameterBottom><DiameterTop>2</DiameterTop><Length>4</Length>{AXIS}{SWEEP}</Cone23Core>"
SURFACES = {
    "skew plane": (
        "<Plane23Core><Origin>1 1 1</Origin><DirU>0 2 0</DirU><DirV>3 1 1</DirV></Plane23Core>",
        lambda u, v: (1 + 3 * v, 1 + 2 * u + v, 1 + v),
        "plane",
    ),
    "turned cylinder": (CYLINDER, lambda u, v: around(4, 5 - v, u), "cylinder"),
    "narrowing cone": (CONE, lambda u, v: around(4 - 0.75 * v, v, u), "cone"),
    "sphere": (
        "<Sphere23Core><Diameter>6</Diameter><Location>0 0 0</Location>"
        f"{GLOBE.format('<DirNorthPole>0 0 1</DirNorthPole>')}</Sphere23Core>",
        lambda u, v: around(3 * np.cos(v), 3 * np.sin(v), u),
        "sphere",
    ),
    "turned torus": (
        '<Torus23Core turnedV="1"><DiameterMinor>2</DiameterMinor><DiameterMajor>10</DiameterMajor>'
        f"{AXIS}{GLOBE.format('')}</Torus23Core>",
        lambda u, v: around(5 + np.cos(-v), np.sin(-v), u),
        "torus",
    ),
    "revolved line": (revolution(segment("2 0 0", "5 0 1")), lambda u, v: around(2 + 3 * u, u, v), "cone"),
    "revolved radius": (revolution(segment("2 0 1", "5 0 1")), lambda u, v: around(2 + 3 * u, 1 + 0 * u, v), "plane"),
    "revolved arc": (revolution(arc("5 0 0", "0 1 0", 1)), lambda u, v: around(5 + np.cos(u), -np.sin(u), v), "torus"),
    "revolved spline": (revolution(PARABOLA), lambda u, v: around(3 + u * u, u, v), "nurbs"),
    "extruded arc": (extrusion(arc("0 0 0", "0 0 1", 2), "2 0 -4"), lambda u, v: around(2, -4 * v, u), "cylinder"),
    "extruded askew": (
        extrusion(arc("0 0 0", "0 0 1", 2), "3 0 4"),
        lambda u, v: (2 * np.cos(u) + v, 2 * np.sin(u), 4 * v),
        "nurbs",
    ),
    "ruled": (
        f'<Ruled23Core turnedSecondCurve="1"><Curve>{arc("0 0 0", "0 0 1", 2)}</Curve>'
        f"<Curve>{segment('0 3 5', '3 0 4')}</Curve></Ruled23Core>",
        lambda u, v: (1 - v) * np.array(around(2, 0 * u, 2 * u)) + v * np.array([3 - 3 * u, 3 * u, 4 + u]),
        "nurbs",
    ),
    "spline": (SADDLE, lambda u, v: (3 * u, 2 * v, 6 * u * v), "nurbs"),
    "offset cylinder": (offset(1, CYLINDER), lambda u, v: around(3, 5 - v, u), "cylinder"),
    "offset cone": (offset(1, CONE), lambda u, v: around(4.8 - 0.75 * v, v + 0.6, u), "cone"),
    "offset spline": (offset(0.2, SADDLE), lambda u, v: np.array([u, v, u * v]) + 0.2 * saddle_normal(u, v), "nurbs"),
    "cylinder as nurbs": (
        "<Nurbs23Core><OrderU>2</OrderU><OrderV>3</OrderV><KnotsU>0 0 1 1</KnotsU><KnotsV>0 0 0 1 1 1</KnotsV>"
        "<CPs>1 0 0 1 0 2  1 1 0 1 1 2  0 1 0 0 1 2</CPs><Weights>1 1 1 1 2 2</Weights></Nurbs23Core>",
        lambda u, v: around(1, 2 * u, v),
        "cylinder",
    ),
}


@pytest.mark.parametrize("name", SURFACES)
def test_a_surface_has_the_shape_and_side_of_its_formula(name, read):
    core, formula, kind = SURFACES[name]
    surface, against = read(core, "<Transform><Id>2</Id></Transform>")

    def at(uv):
        x, y, z = formula(*uv.T)
        return np.column_stack([-y, x, z + 5])

    uv = np.random.default_rng(0).uniform(0.05, 0.95, (50, 2))
    normals = np.cross(at(uv + np.array([1e-6, 0])) - at(uv), at(uv + np.array([0, 1e-6])) - at(uv))
    ours = surface.parameters(at(uv))
    assert surface.kind == kind
    assert surface.at(ours) == pytest.approx(at(uv), abs=5e-6)
    expected = normals / np.linalg.norm(normals, axis=1)[:, None]
    assert surface.normal(ours) * (-1 if against else 1) == pytest.approx(expected, abs=1e-3)


NURBS = CURVES["binary rational nurbs"][0]


@pytest.mark.parametrize(
    ("core", "message"),
    [
        (NURBS.replace("0 0 0 1 1 1", "0 0 0 0.5 1 1 1"), "call for 4 control points, and it has 3"),
        (NURBS.replace("0 0 0 1 1 1", "0 0 1 0 1 1"), "knots do not increase"),
        (NURBS.replace("1 1 2", "1 1"), "Weights: has 2 numbers"),
        (NURBS.replace("1 1 2", "1 -1 2"), "weight is zero or negative"),
        (NURBS.replace('"0 1"', '"0 2"'), "domain reaches outside its knots"),
        (NURBS.replace("<CPsBinary>", "<CPsBinary>A"), "binary array is damaged"),
        (SADDLE.replace("   1 0 0", "   2 0 0"), "patches do not join"),
        (segment("0 0 NaN", "1 1 1"), "not finite"),
        (offset(1, "<Blob23Core/>"), "not part of QIF"),
    ],
)
def test_inconsistent_data_names_its_element(core, message, read):
    with pytest.raises(InputError, match=f"line 1, Thing 1.*{message}"):
        read(core)
