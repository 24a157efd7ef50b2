"""Remakes page.png from the example of pages.md: PYTHONPATH=tests python docs/images/page.py"""

import contextlib
import io
import re
import tempfile
from pathlib import Path

from PIL import Image

import moeacore as mc
from support.browser import Tab, launched

HERE = Path(__file__).resolve().parent
MODEL = re.search(r"file=cooler.py\n(.*?)```", (HERE / "../pages.md").read_text("utf-8"), re.S)[1]

with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder), launched() as browser:
    Path("cooler.py").write_text(MODEL, encoding="utf-8")
    mc.optimize("cooler.py", evaluations=10_000, seed=1).to_html("cooler.html")
    tab = Tab(browser, 1280, 800).open("cooler.html")
    tab.page.click("#suggest")
    tab.drag("parallel", (2, -0.05), (2, 0.65))
    tab.page.evaluate("scrollTo(0, 0)")
    tab.settle()
    area = {"x": 0, "y": 0, "width": 1280, "height": 1056}
    # A palette of 256 colours would distort the colour bar.
    picture = Image.open(io.BytesIO(tab.page.screenshot(full_page=True, clip=area)))
    picture.convert("RGB").save(HERE / "page.png", optimize=True)
