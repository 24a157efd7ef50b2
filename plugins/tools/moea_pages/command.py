"""`moea report`."""

import os
from collections.abc import Sequence
from typing import Any

import click

import moeacore as mc
from moea_pages.labels import ResultsOfFiles
from moea_toolkit.files import is_same_file
from moea_toolkit.options import reading_options, scale_option, variables_option
from moea_toolkit.scales import scale_in
from moea_toolkit.studies import is_study
from moeacore import cli, hookspecs, tables


@click.command()
@click.argument("files", metavar="FILE...", nargs=-1, required=True)
@click.option("-o", "--out", metavar="PAGE.html", required=True, help="The page to write.")
@variables_option
@scale_option
@reading_options
@cli.plugin_option
def report(
    files: Sequence[str], out: str, scales: Sequence[str], registry: mc.Registry, **options: Any
) -> None:
    """Write one interactive page, which works offline, of run files and tables or of a study.

    Several files must have the same objectives, but their variables may differ. Each design then
    gets a column "run". The parallel coordinates start with up to 12 axes and offer up to 100. Of
    many designs, every point is drawn, but only a sample of the lines. A study keeps no designs, so
    its plots are not linked.
    """
    for file in [*files, *cli.plugin_files()]:
        if os.path.exists(file) and is_same_file(file, out):
            raise mc.ConfigError(f"--out would overwrite {file}.")
    tables.check_export(out)
    scale = scale_in(scales)
    if studies := [file for file in files if is_study(file, registry)]:
        if len(files) > 1 or scale or any(options.values()):
            raise mc.ConfigError(f"{studies[0]} is a study: give it alone, with only --out.")
        mc.load_study(studies[0], registry=registry).to_html(out)
    else:
        results = [cli.read_result(file, registry, **options) for file in files]
        write = registry.hook(hookspecs.moea_write_page)
        write(ResultsOfFiles(results, files), out, registry, scale)
    size = f" ({os.path.getsize(out) / 1e6:.1f} MB)" if os.path.isfile(out) else ""
    cli.console(stderr=not size).print(cli.text(f"Wrote {out}{size}"))
