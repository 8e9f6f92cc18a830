import re

import pytest
from helpers.data import FLANGE

from qifvar_gui.errors import InputError
from qifvar_gui.qif.reader import read_qif

TEXT = FLANGE.read_text()
ENTITY = '<!DOCTYPE QIFDocument [<!ENTITY secret SYSTEM "secret.txt">]>\n<QIFDocument'

CASES = {
    "empty": ("", "is empty"),
    "blank": ("\ufeff \r\n", "is empty"),
    "cut off": (TEXT[: len(TEXT) // 2], r"line \d+: the file is cut off"),
    "quicken": ("!Type:Bank\nD01/02/2024\nT-12.50\n^\n", "Quicken"),
    "other xml": ("<html><body/></html>", "not a QIF file: its XML root is <html>"),
    "step": ("ISO-10303-21;\nHEADER;", "it is a STEP file"),
    "prose": ("Dear colleague, here is the model.", "not a QIF file"),
    "damaged": (TEXT.replace("</XYZ>", "</XY>", 1), r"line \d+: the XML is damaged"),
    "entity": (TEXT.replace("<QIFDocument", ENTITY).replace("Bottom", "&secret;"), "XML entities"),
    "decimal comma": (TEXT.replace("<ToleranceValue>0.05", "<ToleranceValue>0,05"), "ToleranceValue: '0,05' is not"),
}


@pytest.mark.parametrize("name", CASES)
def test_the_message_names_the_file_and_the_cause(name, tmp_path):
    content, cause = CASES[name]
    (tmp_path / "model.qif").write_text(content)
    with pytest.raises(InputError, match=re.escape(str(tmp_path / "model.qif")) + ".*" + cause):
        read_qif(tmp_path / "model.qif")


def test_a_missing_file_and_a_folder(tmp_path):
    with pytest.raises(InputError, match=r"none\.qif: the file does not exist"):
        read_qif(tmp_path / "none.qif")
    with pytest.raises(InputError, match="this is a folder"):
        read_qif(tmp_path)
