"""The PDF, typeset from stored results."""

from contextlib import suppress
from pathlib import Path

from simnet.common.garbage import uncollected


def write_report(folder: Path) -> Path:
    """Write report.pdf and figures/ from the results stored in `folder`, and give the PDF's path."""
    # Matplotlib and typst are slow to import, and the terminal needs only `numbers`.
    with uncollected():
        from simnet.report.writing import write

    return write(Path(folder).expanduser())


def get_ready() -> None:
    """Do ahead what needs no results. Whatever fails here fails again when the report is written."""
    with suppress(Exception), uncollected():
        from matplotlib.mathtext import MathTextParser

        import simnet.report.writing  # noqa: F401

        MathTextParser("path").parse("$1$")  # builds the parser, which any logarithmic axis needs
