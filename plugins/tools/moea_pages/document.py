"""One file from a template, its data, our scripts and Bokeh's."""

import base64
import gzip
import json
import os
from collections.abc import Mapping, Sequence
from importlib import resources
from typing import Any

import jinja2
from bokeh.embed import json_item
from bokeh.models import Plot
from bokeh.resources import Resources

import moeacore as mc
from moea_pages.plots import colours
from moea_toolkit.files import write_text
from moeacore.parts import warn

# Mail adds a third, and many servers stop at 20 MB.
_MOST_BYTES_TO_MAIL = 14_000_000


def write_page(
    path: str | os.PathLike[str],
    template: str,
    *,
    plots: Mapping[str, Plot],
    scripts: Sequence[str] = (),
    data: Mapping[str, Any] | None = None,
    **texts: Any,
) -> None:
    """`plots` go into the elements with those ids. The template escapes all `texts`."""
    items = [json_item(plot, target) for target, plot in plots.items()]
    packed = json.dumps({"plots": items, **(data or {})}, allow_nan=False, separators=(",", ":"))
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(_asset),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    page = environment.get_template(template).render(
        style=_asset("page.css"),
        library=Resources(mode="inline", components=["bokeh"], log_level="warn").js_raw,
        scripts=[_asset(name) for name in ("page.js", *scripts)],
        # As base64, no text of the user's can end the element that holds it.
        packed=base64.b64encode(gzip.compress(packed.encode(), 4, mtime=0)).decode(),
        colours=colours,
        version=mc.__version__,
        **texts,
    )
    write_text(path, page)
    if len(page) > _MOST_BYTES_TO_MAIL:
        warn(
            f"{os.fspath(path)} has {len(page) / 1e6:.0f} MB, which may be too much to mail. "
            "A page of fewer designs is smaller: see Result.take."
        )


def _asset(name: str) -> str:
    return resources.files("moea_pages").joinpath("assets", name).read_text("utf-8")
