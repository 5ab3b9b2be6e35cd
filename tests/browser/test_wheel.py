"""A built wheel, unpacked outside the checkout."""

import subprocess
import sys
import zipfile

from playwright.sync_api import expect

from tests.support import ROOT
from tools.browser import serving, visit


def test_the_wheel_carries_the_dashboard_inside_the_package(page, tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", str(tmp_path)]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    site = tmp_path / "site"
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(site)
    assert {path.name for path in site.iterdir() if path.suffix != ".dist-info"} == {
        "semicomp_core"
    }
    assert not list(site.rglob("__pycache__"))

    (site / "semicomp_core/_dashboard/assets/style.css").write_text(
        "h1 { color: rgb(1, 2, 3) !important }"
    )
    with serving(cwd=site) as url:
        visit(page, f"{url}/data")
        expect(page.get_by_text("Bone marrow transplant").first).to_be_visible()
        expect(page.locator("h1")).to_have_css("color", "rgb(1, 2, 3)")  # not the checkout's copy
