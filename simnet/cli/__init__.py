"""The `simnet` command. Each command imports what it needs when it runs, so that `--help` is instant."""

import atexit
import gc
import os
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from simnet import __version__
from simnet.cli.encoding import tolerate_any_encoding
from simnet.common.garbage import uncollected
from simnet.errors import InputError

app = typer.Typer(
    help="Simulate queue and wireless scheduling, and report it against theory.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)

ConfigName = Annotated[
    str, typer.Argument(metavar="CONFIG", help="A YAML file, or a bundled example's name.")
]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="PATH=VALUE", help="Change a param or a dotted path. May be repeated."),
]


def main() -> None:
    # The matrices here are small, and threads that spin would only take cores from the workers.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    atexit.register(gc.freeze)  # spares a last collection of numba's objects, which takes 0.4 s
    tolerate_any_encoding()
    try:
        app()
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"simnet {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    pass


@app.command()
def run(
    config: ConfigName,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where results go.", show_default="reports/<name>")
    ] = None,
    settings: Settings = None,
    jobs: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Worker processes.", show_default="all cores")
    ] = None,
    cluster: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler.")
    ] = None,
    no_report: Annotated[bool, typer.Option("--no-report", help="Write the results but no PDF.")] = False,
    no_compile: Annotated[
        bool, typer.Option("--no-compile", help="Run as plain Python, for a debugger. Same results.")
    ] = False,
) -> None:
    """Simulate, and write the results and the PDF. A stopped run goes on from what is stored."""
    with uncollected():
        from simnet import api
        from simnet.cli import summary

        gc.freeze()

    try:
        results = api.run(
            config,
            out=out or True,
            set=_parsed(settings),
            jobs=jobs,
            cluster=cluster,
            report=not no_report,
            compile=not no_compile,
            progress=True,
        )
    except KeyboardInterrupt:
        print("Interrupted. The same command goes on from here.", file=sys.stderr)
        raise typer.Exit(130) from None
    summary.show(results)
    print(f"Results: {results.folder}")
    if not no_report:
        print(f"Report:  {results.folder / 'report.pdf'}")


@app.command()
def report(folder: Annotated[Path, typer.Argument(metavar="DIR", help="A run's output folder.")]) -> None:
    """Make the PDF again, from stored results."""
    from simnet.report import write_report

    print(f"Report: {write_report(folder)}")


@app.command()
def predict(config: ConfigName, settings: Settings = None) -> None:
    """Show what theory predicts, without simulating."""
    from simnet.cli import analysis

    analysis.show_predictions(config, _parsed(settings))


@app.command()
def check(config: ConfigName, settings: Settings = None) -> None:
    """Validate a config, and show its load and stability."""
    from simnet.cli import analysis

    analysis.show_stability(config, _parsed(settings))


@app.command("list")
def list_(
    topic: Annotated[
        str | None, typer.Argument(help="One kind (such as schedulers or examples), or one plugin's name.")
    ] = None,
    plugins: Annotated[
        list[Path] | None, typer.Option("--plugin", metavar="FILE", help="Load this plugin file first.")
    ] = None,
) -> None:
    """Show the plugins with their parameters, and the bundled examples."""
    from simnet.cli import catalogue

    catalogue.show(topic, plugins or [])


@app.command()
def init(name: Annotated[str, typer.Argument(help="An example from `simnet list examples`.")]) -> None:
    """Copy a bundled example here, to edit."""
    from simnet.cli import catalogue

    print(f"Next: simnet run {catalogue.copy_example(name, Path())}")


@app.command("new-scheduler")
def new_scheduler(
    name: str,
    shape: Annotated[
        str, typer.Option(help="priority, selector, router, allocator or job_priority.")
    ] = "priority",
) -> None:
    """Write a scheduler to edit, a config that ranks it against the built-ins, and a test."""
    from simnet.cli import scaffold

    files = scaffold.new_scheduler(name, Path(), shape)
    for file in files:
        print(f"Wrote {file}")
    print(f"Next: simnet run {next(file for file in files if file.suffix == '.yaml')}")


def _parsed(settings: list[str] | None) -> dict[str, Any]:
    from simnet.config.loading import parse_setting

    return dict(map(parse_setting, settings or []))
