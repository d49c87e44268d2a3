"""Looking at a page as a browser renders it."""

import json
import os
import shutil
import subprocess
from pathlib import Path
from urllib.parse import unquote

import pytest
from conftest import write


def facts_of(html, window_width):
    """The JSON that a script in `html` leaves in the page, between two words FACTS."""
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not installed")
    page = write("probed.html", html)
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking"
    flags += f" disable-component-update disable-sync dump-dom window-size={window_width},900"
    flags += f" user-data-dir={Path('profile').resolve()}" + " no-sandbox" * (os.geteuid() == 0)
    command = [chromium, *(f"--{flag}" for flag in flags.split()), page.resolve().as_uri()]
    dom = subprocess.run(command, capture_output=True, text=True, timeout=300).stdout
    return json.loads(unquote(dom.split("FACTS")[1]))
