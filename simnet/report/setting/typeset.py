"""Runs typst: on the report, on each figure by itself, and on equations that may be wrong."""

import atexit
import json
import re
import shutil
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any, Literal, cast

import matplotlib
import typst

from simnet.report.setting import equations

FORMS: tuple[Literal["pdf", "png"], ...] = ("pdf", "png")
_FIGURE = b"""
#set document(date: none)
#set page(width: auto, height: auto, margin: 0pt)
#image(bytes(sys.inputs.svg), format: "svg")
"""
_EQUATION = b'#math.equation(eval(sys.inputs.equation, mode: "math", scope: (std: none)))'
# Latin, Greek, Cyrillic, punctuation and mathematics.
_BEYOND_BUNDLED_FONTS = re.compile("[^\x00-\u052f\u1d00-\u23ff\U0001d400-\U0001d7ff]")


def document(content: Mapping[str, Any], images: Mapping[str, bytes]) -> bytes:
    template = files("simnet.report").joinpath("report.typ").read_bytes()
    text = json.dumps(content, ensure_ascii=False) + "".join(image.decode() for image in images.values())
    with _sandbox({**images, "report.json": json.dumps(content).encode()}) as root:
        compiler = typst.Compiler(template, root=root, font_paths=_fonts_for(text))
        return cast(bytes, compiler.compile(format="pdf", pdf_tags=False))


def figure(svg: bytes, form: Literal["pdf", "png"]) -> bytes:
    text = svg.decode()
    compiler = typst.Compiler(_FIGURE, font_paths=_fonts_for(text), sys_inputs={"svg": text})
    return cast(bytes, compiler.compile(format=form, ppi=300, pdf_tags=False))


@cache
def prepared(equation: str) -> dict[str, Any]:
    """The parts in which an equation can be set, or else why it cannot."""
    if equations.holds_code(equation):
        return {"fault": "it holds code, which a report never runs"}
    safe = equations.defused(equation)
    if not any(map(_fault_in, parts := equations.parts(safe))):
        return {"parts": parts}
    return {"fault": f"typst says: {fault}"} if (fault := _fault_in(safe)) else {"parts": [safe]}


def _fault_in(equation: str) -> str | None:
    with _sandbox({}) as root:
        compiler = typst.Compiler(_EQUATION, root=root, font_paths=_fonts(False))
        try:
            compiler.compile(format="svg", sys_inputs={"equation": equation})
        except typst.TypstError as error:
            return error.message.replace(str(root), "")
    return None


@contextmanager
def _sandbox(contents: Mapping[str, bytes]) -> Iterator[Path]:
    """A folder with all that typst may read."""
    with tempfile.TemporaryDirectory(prefix="simnet-report-") as name:
        for file, content in contents.items():
            Path(name, file).write_bytes(content)
        yield Path(name)


def _fonts_for(text: str) -> typst.Fonts:
    """The machine's fonts serve only scripts that typst's own lack, so most PDFs are alike anywhere."""
    return _fonts(_BEYOND_BUNDLED_FONTS.search(text) is not None)


@cache
def _fonts(of_the_machine: bool) -> typst.Fonts:
    return typst.Fonts(include_system_fonts=of_the_machine, font_paths=[_figure_fonts().name])


@cache
def _figure_fonts() -> tempfile.TemporaryDirectory[str]:
    """Not all of matplotlib's: among them is one of last resort, which would stand in for any script."""
    folder = tempfile.TemporaryDirectory(prefix="simnet-fonts-")
    atexit.register(folder.cleanup)
    for pattern in ("STIX*.ttf", "DejaVuSerif.ttf"):
        for file in Path(matplotlib.get_data_path(), "fonts", "ttf").glob(pattern):
            shutil.copy(file, folder.name)
    return folder
