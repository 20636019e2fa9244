"""Regenerate docs/pictures/ by following docs/tutorial.md, command by command.

Run it as `python benchmarks/tutorial_pictures.py`. It needs the extra `[test]`, and `chromium` on
the path.
"""

import contextlib
import io
import shutil
import sys
import tempfile
from pathlib import Path

from measuring import ROOT
from PIL import Image
from playwright.sync_api import Page, sync_playwright

import seasonsim

sys.path.insert(0, str(ROOT))
from tests.test_docs import play

PICTURES = ROOT / "docs" / "pictures"
WIDTH, PRINTED_WIDTH, MARGIN = 1200, 780, 6


def keep(name: str, png: bytes) -> None:
    """Save a picture with few colours, which makes it a third of the size."""
    picture = Image.open(io.BytesIO(png)).convert("RGB")
    picture.quantize(128, Image.Quantize.FASTOCTREE).save(PICTURES / name, optimize=True)


def part_of(page: Page, path: str, first: str, last: str, share: float = 1) -> bytes:
    """Photograph a page from one element to another, or only the top `share` of that."""
    page.goto(Path(path).resolve().as_uri())
    top, bottom = (page.locator(selector).first.bounding_box() for selector in (first, last))
    column = page.locator("h1").bounding_box()
    clip = {
        "x": column["x"] - MARGIN,
        "y": top["y"] - MARGIN,
        "width": column["width"] + 2 * MARGIN,
        "height": share * (bottom["y"] + bottom["height"] - top["y"]) + 2 * MARGIN,
    }
    return page.screenshot(clip=clip, full_page=True)


def draw(page: Page, folder: str) -> None:
    """Take the pictures of a folder that a command has just written."""
    if folder == "shop":
        keep("forecast.png", part_of(page, "shop/forecast.html", "figure", "figure", 0.505))
    elif folder == "line":
        png = io.BytesIO()
        seasonsim.plot_reserve(seasonsim.load_run("line")).savefig(png, dpi=100)
        keep("credit.png", png.getvalue())
    elif folder == "pack":
        keep("brief.png", part_of(page, "pack/brief.html", "header", "figure"))
        # On a screen the table scrolls sideways, and in print it fits.
        page.emulate_media(media="print")
        page.set_viewport_size({"width": PRINTED_WIDTH, "height": 900})
        months = "h3:text('by month')", ":text('Sampling moves') >> nth=1"
        keep("bank.png", part_of(page, "pack/cash-forecast.html", *months))


def main() -> None:
    """Follow the tutorial in a temporary folder."""
    PICTURES.mkdir(exist_ok=True)
    with (
        tempfile.TemporaryDirectory() as folder,
        contextlib.chdir(folder),
        sync_playwright() as playwright,
    ):
        shutil.copytree(ROOT / "scenarios", "scenarios")
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": WIDTH, "height": 900}, device_scale_factor=1.25)
        for arguments in play(ROOT / "docs" / "tutorial.md"):
            if "--out" in arguments:
                draw(page, arguments[arguments.index("--out") + 1])


if __name__ == "__main__":
    main()
