"""The size of a large city's replay, and how smoothly it plays in headless Chromium.

bss-gym fetch washington-2023
python benchmarks/replay_page.py
"""

import os
import shutil
import tempfile
from pathlib import Path

from selenium import webdriver

import bss_gym

SECONDS = 5
COUNT_FRAMES = """
const [seconds, done] = arguments;
let frames = 0;
(function count() { frames++; requestAnimationFrame(count); })();
document.getElementById("play").click();
setTimeout(() => done(frames / seconds), 1000 * seconds);
"""


def main() -> None:
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium") or ""
    flags = ["--headless", "--disable-gpu", "--disable-background-networking", "--window-size=1920,1080"]
    for flag in flags + ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0):
        options.add_argument(flag)
    with tempfile.TemporaryDirectory() as folder:
        page = Path(folder, "week.html")
        policies = "nothing,threshold,greedy,ppo"
        bss_gym.replay(policies, env="TruckWeek", scenario="washington-2023", split="all", out=page)
        with webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver"))) as browser:
            browser.get(page.as_uri())
            browser.execute_script("seek(last / 2)")  # By then most stations have a halo.
            rate = browser.execute_async_script(COUNT_FRAMES, SECONDS)
        print(f"{page.stat().st_size / 1e6:.1f} MB, {rate:.0f} frames a second")


if __name__ == "__main__":
    main()
