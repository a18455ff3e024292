"""Film a slider of lesson 04 in a real JupyterLab, and write the README's docs/explorer.gif.

Usage, with chromium on PATH: python -m tools.animate_readme
"""

import io
import shutil
from pathlib import Path
from tempfile import TemporaryDirectory

from PIL import Image
from playwright.sync_api import Locator, expect

from tests.browser.lab import Tab, chromium, server, top_layer

ROOT = Path(__file__).resolve().parents[1]
LESSON = "04_interventions.ipynb"
#: The arrow keys that lead from each frame to the next. The film then runs back to its start.
FRAMES, KEYS = 26, ["ArrowRight"] * 2
WIDTH = 800  # of the explorer's picture, in pixels of the page
SCALE = 1.6  # The README shows it 640 pixels wide, so this is sharp on a dense screen.
STEP_MS, REST_MS = 90, 1200


def film(box: Locator) -> list[Image.Image]:
    """Step the explorer's last slider, and take a screenshot once each picture has arrived."""
    handle, layer, shots = box.get_by_role("slider").last, top_layer(box), []
    for k in range(FRAMES):
        for key in KEYS if k else []:
            before = layer.get_attribute("src") or ""
            handle.press(key)
            expect(layer).not_to_have_attribute("src", before)
        handle.focus()
        box.page.wait_for_timeout(300)  # The read-outs follow in a message of their own.
        area = box.bounding_box()
        assert area, "The explorer is not on the screen."
        area["width"] = WIDTH
        shot = Image.open(io.BytesIO(box.page.screenshot(clip=area))).convert("RGB")
        size = round(SCALE * WIDTH), round(SCALE * area["height"])
        shots.append(shot.resize(size, Image.Resampling.BOX))
    return shots


def write_gif(shots: list[Image.Image], path: Path) -> None:
    """Share one palette and dither nothing, so that a frame need hold only what has changed."""
    palette = shots[len(shots) // 2].quantize(48, Image.Quantize.MAXCOVERAGE, kmeans=1)
    first, *rest = (shot.quantize(palette=palette, dither=Image.Dither.NONE) for shot in shots)
    one_way = [REST_MS] + [STEP_MS] * (len(rest) - 1)
    first.save(path, save_all=True, append_images=rest + rest[-2::-1], duration=one_way * 2, loop=0)


def main() -> None:
    with TemporaryDirectory() as folder:
        shutil.copy(ROOT / "notebooks" / LESSON, folder)
        with server(folder) as address, chromium() as browser, Tab(browser, address, LESSON) as tab:
            tab.run_all()
            shots = film(next(tab.explorers()))
    write_gif(shots, path := ROOT / "docs" / "explorer.gif")
    print(f"Wrote {path}: {path.stat().st_size / 1000:.0f} kB")


if __name__ == "__main__":
    main()
