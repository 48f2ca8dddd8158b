"""A file means the same however it was saved."""

import codecs
import re

import pytest

from motiond.errors import Invalid
from tests.files.formats import FORMATS


def declared(text, encoding):
    return text.replace('<?xml version="1.0"?>', f'<?xml version="1.0" encoding="{encoding}"?>')


def spaced(text, space):
    """Put spaces around the file, at each line's end, and around values."""
    if text.startswith("<"):
        text = re.sub(
            r'(?<!xacro)(?<!xml version)="([^"]*)"', rf' ={space}"{space}\1{space}"', text
        )
        text = re.sub(r">(\w[^<]*)<", rf">{space}\1{space}<", text)
    elif not text.startswith("-----"):
        text = re.sub("([:,]) ", rf"{space}\1 {space}", text)
    return f"{space}\n\n" + text.replace("\n", f"{space}\t\n") + f"\n{space}"


FORMS = {
    "a BOM": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: declared(text, "UTF-16").encode("utf-16"),
    "big-endian UTF-16": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "UTF-16 with no BOM": lambda text: text.encode("utf-16-le"),
    "Windows-1252 that says it is UTF-8": lambda text: declared(text, "UTF-8").encode("cp1252"),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "stray spaces": lambda text: spaced(text, " ").encode(),
    "no-break spaces": lambda text: spaced(text, "\xa0").encode(),
    "all of Windows at once": lambda text: (
        declared(spaced(text, "\xa0"), "windows-1252").replace("\n", "\r\n").encode("cp1252")
    ),
}
each_format = pytest.mark.parametrize("format", FORMATS.values(), ids=FORMATS)


@each_format
def test_a_file_means_the_same_however_it_was_saved(samples, write, format):
    expected, text = format.read(samples), (samples / format.file).read_text("utf-8")
    assert format.shows in expected
    for name, saved in FORMS.items():
        write(format.file, saved(text))
        assert format.read(samples) == expected, name


@each_format
def test_an_oversized_file_is_refused_unread(samples, write, format):
    with write(format.file, b"").open("wb") as file:
        file.truncate(2**36)
    # A package.xml that cannot be read names no package.
    problem = "is not in any folder" if "package" in format.file else r"larger than \d+ MB"
    with pytest.raises(Invalid, match=problem):
        format.read(samples)


def test_a_declared_code_page_is_obeyed(samples, write):
    text = declared((samples / "arm.urdf").read_text("utf-8"), "windows-1251")
    write("arm.urdf", text.replace("épaule", "плечо").encode("cp1251"))
    assert "('плечо', 'slide')" in FORMATS["urdf"].read(samples)


@pytest.mark.parametrize("encoding", ["klingon", "hex", "undefined", "idna"])
def test_an_encoding_that_is_none_is_refused(samples, write, encoding):
    write(
        "arm.urdf", declared((samples / "arm.urdf").read_text("utf-8"), encoding).encode("cp1252")
    )
    with pytest.raises(Invalid, match=r"arm.urdf:\d+: .*save it as UTF-8"):
        FORMATS["urdf"].read(samples)


@pytest.mark.parametrize(("encoding", "word"), [("cp1251", "плечо"), ("gbk", "肩膀")])
def test_another_code_page_is_refused_unless_it_is_only_in_comments(samples, write, encoding, word):
    text = (samples / "arm.urdf").read_text("utf-8")
    write("arm.urdf", text.replace("épaule", word).encode(encoding))
    with pytest.raises(Invalid, match="arm.urdf:17: .*save it as UTF-8"):
        FORMATS["urdf"].read(samples)
    write("arm.urdf", (text.replace("épaule", "a") + f"<!--\n{word} -->").encode(encoding))
    assert "('a', 'slide')" in FORMATS["urdf"].read(samples)


def test_one_stray_byte_does_not_turn_utf_8_into_a_code_page(samples, write):
    write("robot.offsets.yaml", (samples / "robot.offsets.yaml").read_bytes() + b"# \xe9")
    with pytest.raises(Invalid, match="robot.offsets.yaml:6: not readable as utf-8"):
        FORMATS["offsets"].read(samples)


def test_an_offset_whose_name_fits_no_joint_is_not_dropped_in_silence(samples, write):
    write("robot.offsets.yaml", "version: 1\noffsets: {sim: {epaule: 0.25}}")
    assert "has an offset for no joint in use: epaule" in FORMATS["offsets"].read(samples)
