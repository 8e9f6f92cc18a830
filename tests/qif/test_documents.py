"""Encodings, versions, references between and within files, and limits."""

import base64
import re

import numpy as np
import pytest
from helpers import solids
from helpers.data import FLANGE, part_of

import qifvar_gui
from qifvar_gui.cad.mesher import MeshSettings, mesh_part
from qifvar_gui.cad.solid import build_shape
from qifvar_gui.errors import InputError
from qifvar_gui.mapping.mapper import map_mesh
from qifvar_gui.qif import document
from qifvar_gui.qif.reader import read_qif
from qifvar_gui.study.loader import Loader

TEXT = FLANGE.read_text().replace('label="Flange"', 'label="Flänsch °"')
QPID = re.search("<QPId>(.*)</QPId>", TEXT)[1]
PART = re.search(r'<Part id="(\d+)"', TEXT)[1]
EXTERNAL = f'<ExternalQIFReferences><ExternalQIFDocument id="1"><QPId>{QPID}</QPId><URI>parts\\my%20flange.qif</URI></ExternalQIFDocument></ExternalQIFReferences>'
INCH = "<FileUnits><PrimaryUnits><LinearUnit><UnitName>inch</UnitName></LinearUnit></PrimaryUnits></FileUnits>"


def facts(part):
    sides = [(face.id, face.flipped, round(face.area, 6)) for face in part.faces.values()]
    return sides, [(tolerance.callout, tolerance.faces) for tolerance in part.tolerances]


@pytest.fixture
def read(tmp_path):
    def written(content, name="模型 ü.QIF"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return read_qif(tmp_path / name)

    return written


def declared(encoding):
    return TEXT.replace("encoding='UTF-8'", f"encoding='{encoding}'")


def version_2_0():
    text = re.sub(r"<FileUnits>.*</FileUnits>", "", TEXT, flags=re.DOTALL).replace("qif3", "qif2")
    text = text.replace("<Product>", "<Product><Header><Units>millimeter</Units></Header>")
    text = re.sub(r"</?Datums[^>]*>", "", text).replace(' n="', ' N="')
    standard = "<FormalStandard><FormalStandardEnum>ISO1101:2012</FormalStandardEnum></FormalStandard>"
    return re.sub(r"<FormalStandardId>\d+</FormalStandardId>", standard, text)


SAVED = {
    "utf-16": declared("UTF-16").encode("utf-16"),
    "utf-16 without a mark": declared("UTF-16").encode("utf-16-be"),
    "utf-16 that declares utf-8": TEXT.encode("utf-16"),
    "utf-8 that declares utf-16": declared("UTF-16").encode(),
    "byte-order mark": TEXT.encode("utf-8-sig"),
    "declared code page": declared("ibm850").encode("cp850"),
    "undeclared code page": TEXT.encode("cp1252"),
    "crlf and blank lines": ("\n\n" + TEXT + "\n\n").replace("\n", "\r\n"),
    "prefix": re.sub(r"<(/?)(?=[A-Z])", r"<\1q:", TEXT).replace("xmlns=", "xmlns:q="),
    "comments and padding": re.sub(r"<(Id|XYZ)>", r"<\1><!-- x -->\n  ", TEXT).replace('"true"', '"1"'),
    "wrong counts": re.sub(r' n="\d+"', ' n="99"', TEXT),
    "version 2.0": version_2_0(),
}


@pytest.mark.parametrize("name", SAVED)
def test_how_a_file_was_saved_changes_nothing(name, read):
    product = read(SAVED[name])
    assert (product.parts[0].name, product.parts[0].standard) == ("Flänsch °", "ISO")
    assert facts(product.parts[0]) == facts(part_of(FLANGE))
    assert len(product.notes) == (name == "undeclared code page")


def test_a_face_with_the_wrong_side_is_settled_by_its_shell(read):
    product = read(TEXT.replace(' turned="true">\n          <Surface>', ">\n          <Surface>", 2))
    assert facts(product.parts[0]) == facts(part_of(FLANGE))
    assert product.notes == ("Faces whose side contradicted their neighbours' and was turned: 2.",)


def assembly(components, more=""):
    ids = "".join(f"<Id>{number}</Id>" for number in re.findall(r'<Component id="(\d+)"', components))
    sets = f'<AssemblySet><Assembly id="2"><ComponentIds>{ids}</ComponentIds></Assembly></AssemblySet>'
    product = f"{sets}<ComponentSet>{components}</ComponentSet><RootAssembly><Id>2</Id></RootAssembly>"
    return f"<QIFDocument>{EXTERNAL}{INCH}{more}<Product>{product}</Product></QIFDocument>"


def test_an_assembly_of_external_parts_in_another_unit(read, tmp_path):
    read(TEXT, "parts/my flange.qif")
    turn = "<XDirection>0 1 0</XDirection><YDirection>-1 0 0</YDirection><ZDirection>0 0 1</ZDirection>"
    transform = (
        f'<Transforms><Transform id="9"><Rotation>{turn}</Rotation><Origin>0 0 2</Origin></Transform></Transforms>'
    )
    part = f'<Part><Id xId="{PART}">1</Id></Part>'
    product = read(assembly(f'<Component id="3" label="F">{part}</Component>'
                            f'<Component id="4" label="F"><Transform><Id>9</Id></Transform>{part}</Component>', transform))  # fmt: skip
    assert [instance.name for instance in product.instances] == ["F", "F #2"]
    assert facts(product.parts[0]) == facts(part_of(FLANGE))
    assert product.instances[1].placement.place(np.array([10.0, 0, 0])) == pytest.approx([0, 10, 50.8])

    loader = Loader()
    entry = loader.entries(product.path, [])[0]
    before = loader.part(entry)
    read(TEXT.replace("<ToleranceValue>0.05", "<ToleranceValue>0.07"), "parts/my flange.qif")
    assert loader.part(entry).file_hash != before.file_hash
    assert loader.part(entry).part.tolerances[0].callout == "Flatness 0.07"


def test_a_file_of_tolerances_on_an_external_model(read):
    (flange,) = read(TEXT, "parts/my flange.qif").parts
    top = flange.tolerances[3].features[0]
    characteristics = f"""<Characteristics><CharacteristicDefinitions>
        <FlatnessCharacteristicDefinition id="2"><ToleranceValue>0.01</ToleranceValue></FlatnessCharacteristicDefinition>
        </CharacteristicDefinitions><CharacteristicNominals><FlatnessCharacteristicNominal id="{flange.tolerances[0].id}">
        <CharacteristicDefinitionId>2</CharacteristicDefinitionId>
        <FeatureNominalIds><Id xId="{top.id}">1</Id></FeatureNominalIds>
        </FlatnessCharacteristicNominal></CharacteristicNominals></Characteristics>"""
    (part,) = read(f"<QIFDocument>{EXTERNAL}{INCH}{characteristics}</QIFDocument>").parts
    assert facts(part)[1] == [*facts(flange)[1], ("Flatness 0.254", top.faces)]
    assert len({tolerance.id for tolerance in part.tolerances}) == 8


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("my%20flange", "gone", "gone.qif that it refers to does not exist"),
        ("parts\\my%20flange.qif", "http://127.0.0.1:9/flange.qif", "names no local file"),
        (QPID, "12345678" + QPID[8:], "has the QPId"),
        (f'xId="{PART}"', 'xId="99999"', "id 99999, which my flange.qif does not hold"),
    ],
)
def test_a_broken_external_reference(old, new, message, read):
    read(TEXT, "parts/my flange.qif")
    with pytest.raises(InputError, match=message):
        read(assembly(f'<Component id="3"><Part><Id xId="{PART}">1</Id></Part></Component>').replace(old, new))


def nested(depth, width):
    """Each assembly holds the next one `width` times, and the last holds the flange."""
    assemblies, components = "", ""
    for level in range(depth):
        numbers = [20_000 + 100 * level + place for place in range(width)]
        inner = (
            f"<Assembly><Id>{10_001 + level}</Id></Assembly>" if level + 1 < depth else f"<Part><Id>{PART}</Id></Part>"
        )
        ids = "".join(f"<Id>{number}</Id>" for number in numbers)
        assemblies += f'<Assembly id="{10_000 + level}"><ComponentIds>{ids}</ComponentIds></Assembly>'
        components += "".join(f'<Component id="{number}">{inner}</Component>' for number in numbers)
    sets = f"<AssemblySet>{assemblies}</AssemblySet><ComponentSet>{components}</ComponentSet>"
    return re.sub(r"<RootPart>.*</RootPart>", sets, TEXT, flags=re.DOTALL)


GROUP = '<GroupFeatureNominal id="9000"><FeatureNominalIds><Id>9000</Id></FeatureNominalIds></GroupFeatureNominal>'
FAULTS = {
    "dangling": (re.sub(r"(<Surface>\s*<Id>)\d+", r"\g<1>777777", TEXT, count=1), r"Face \d+, Id: .* id 777777"),
    "wrong kind": (re.sub(r"(<Surface>\s*<Id>)\d+", rf"\g<1>{PART}", TEXT, count=1), rf"id {PART} is a Part"),
    "twice": (TEXT.replace("</PointSet>", f'<Point id="{PART}"/></PointSet>'), "its id is also that of the Point"),
    "group cycle": (TEXT.replace("</FeatureNominals>", GROUP + "</FeatureNominals>"), "9000: it contains itself"),
    "assembly cycle": (nested(3, 1).replace(f"<Part><Id>{PART}</Id></Part>", "<Assembly><Id>10000</Id></Assembly>"), "contains itself"),
    "deep assembly": (nested(40, 1), "nested deeper than the limit of 64"),
    "huge assembly": (nested(12, 10), "over 100,000 part instances"),
    "deep xml": (TEXT.replace("<Product>", "<a>" * 300 + "</a>" * 300 + "<Product>"), "deeper than the limit of 256"),
    "open shell": (re.sub(r'(<Shell.*\s*<FaceIds n="\d+">)\s*<Id>\d+</Id>', r"\1", TEXT), r"Shell \d+: it should be closed"),
    "wrong surface": (TEXT.replace("<Diameter>9</Diameter>", "<Diameter>19</Diameter>", 1), r"Face \d+: .* 5 mm off"),
    "unknown unit": (TEXT.replace("<ToleranceValue>", '<ToleranceValue linearUnit="ell">'), "the unit 'ell'"),
}  # fmt: skip


@pytest.mark.parametrize("name", FAULTS)
def test_a_fault_names_its_element(name, read):
    with pytest.raises(InputError, match=FAULTS[name][1]):
        read(FAULTS[name][0])


def test_a_nested_assembly_without_a_root(read):
    assert len(read(nested(3, 2)).instances) == 8


def test_a_file_over_the_size_limit_is_not_read(tmp_path):
    with (tmp_path / "big.qif").open("wb") as file:
        file.truncate(document.LARGEST_FILE + 1)
    with pytest.raises(InputError, match="over the limit of 256 MB"):
        read_qif(tmp_path / "big.qif")


def test_an_array_of_over_ten_megabytes(read):
    cloud = f'<PointCloudSet><PointCloud id="9000"><PointsBinary>{"A" * 12_000_000}</PointsBinary></PointCloud></PointCloudSet>'
    assert facts(read(TEXT.replace("</TopologySet>", cloud + "</TopologySet>")).parts[0]) == facts(part_of(FLANGE))


def test_a_solid_of_triangulated_faces(read, tmp_path):
    exact = solids.part(solids.cylinder(20, 10))
    angles = np.linspace(0, 2 * np.pi, 25)[:-1]
    points = np.array([(10 * np.cos(a), 10 * np.sin(a), z) for z in (0, 10) for a in angles] + [(0, 0, 0), (0, 0, 10)])
    i, j = np.arange(24), (np.arange(24) + 1) % 24
    triangles = np.hstack([(i, j, j + 24), (i, j + 24, i + 24), (i, j, 48 + 0 * i), (i + 24, j + 24, 49 + 0 * i)]).T
    rows = {11: ("", range(48)), 12: (' turned="true"', range(48, 72)), 13: ("", range(72, 96))}
    faces = "".join(
        f'<FaceMesh id="{number}"{turned}><Mesh><Id>1</Id></Mesh><Triangles>{" ".join(map(str, own))}</Triangles></FaceMesh>'
        for number, (turned, own) in rows.items()
    )
    arrays = (base64.b64encode(a.astype(t).tobytes()).decode() for a, t in ((triangles, "<i4"), (points, "<f8")))
    core = "<TrianglesBinary>{}</TrianglesBinary><VerticesBinary>{}</VerticesBinary>".format(*arrays)
    product = read(f"""<QIFDocument><Product><GeometrySet><SurfaceMeshSet>
        <MeshTriangle id="1"><MeshTriangleCore>{core}</MeshTriangleCore></MeshTriangle></SurfaceMeshSet></GeometrySet>
        <TopologySet><FaceSet>{faces}</FaceSet>
        <ShellSet><Shell id="2"><FaceIds><Id>11</Id><Id>12</Id><Id>13</Id></FaceIds></Shell></ShellSet>
        <BodySet><Body id="3"><ShellIds><Id>2</Id></ShellIds></Body></BodySet></TopologySet></Product>
        <Characteristics><CharacteristicDefinitions><SurfaceProfileCharacteristicDefinition id="4">
        <ToleranceValue>0.2</ToleranceValue></SurfaceProfileCharacteristicDefinition></CharacteristicDefinitions>
        <CharacteristicNominals><SurfaceProfileCharacteristicNominal id="5">
        <CharacteristicDefinitionId>4</CharacteristicDefinitionId><EntityInternalIds><Id>12</Id><Id>13</Id></EntityInternalIds>
        </SurfaceProfileCharacteristicNominal></CharacteristicNominals></Characteristics></QIFDocument>""")
    (part,) = product.parts
    assert build_shape(part).volume == pytest.approx(12 * 100 * np.sin(np.pi / 12) * 10)
    for source in (part, exact):
        mapping = map_mesh(part, mesh_part(source, MeshSettings(4)))
        heights = mapping.skin.centres(mapping.mesh.points)[:, 2]
        assert (mapping.faces == np.where(heights < 1e-9, 12, np.where(heights > 10 - 1e-9, 13, 11))).all()
    assert qifvar_gui.sample_meshes(product.path, tmp_path / "out", samples=2)["failed"] == 0


def test_a_unit_whose_name_and_factor_disagree(read):
    with pytest.raises(InputError, match="called 'inch', but its factor makes it 1 mm"):
        read(TEXT.replace("<UnitName>mm<", "<UnitName>inch<"))
