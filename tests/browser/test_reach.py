"""Every page can be reached and used by keyboard, and on a tablet."""

from playwright.sync_api import expect

from tests.support import reference_file
from tools.browser import download, go_to, settle, shows, upload, visit, visitor

TITLES = (
    *("Cohort", "Curves", "Dependence", "Risk factors"),
    *("Prognosis", "Centres", "Simulate", "Report", "Data"),
)
CONTROLS = ":is(button, a[href], input, summary, [role=slider]):not([disabled])"
# The arrow keys move within a group of tabs or buttons, and within the picks of a list.
UNREACHED = """(main, controls) => {
  const group = (own) => own.closest("[role=tablist], .stElementContainer") ?? own;
  const reached = new Set([...window.focused].map(group));
  return [...main.querySelectorAll(controls)]
    .filter((own) => own.checkVisibility({ visibilityProperty: true }) && !reached.has(group(own)))
    .map((own) => own.outerHTML.slice(0, 200));
}"""


def tab_to(page, target):
    for _ in range(120):
        page.keyboard.press("Tab")
        if target.evaluate("own => own === document.activeElement"):
            return
    raise AssertionError(f"Tab never reached {target}")


def test_the_keyboard_reaches_every_page_and_every_control(page, server):
    visit(page, server)
    page.evaluate(
        "window.focused = new Set(); addEventListener('focusin', e => focused.add(e.target))"
    )
    for title in TITLES:
        link = page.get_by_role("link", name=title, exact=True).first
        tab_to(page, link)
        page.keyboard.press("Enter")
        expect(page).to_have_title(f"{title} · Semicomp")
        expect(page.get_by_role("button", name="Cancel")).to_have_count(0)
        settle(page)
        tab_to(page, link)  # once round the page
        assert page.get_by_test_id("stMain").evaluate(UNREACHED, CONTROLS) == []


def test_on_a_tablet_each_page_is_one_tap_away_and_fits_the_width(browser, server, tmp_path):
    with visitor(browser, 768, 1024) as page:
        visit(page, server)
        upload(page, reference_file("colon"))
        go_to(page, "Report")
        assert download(page, "Report", tmp_path / "report.html").stat().st_size > 100_000
        for title in TITLES:
            go_to(page, title)
            shows(page, "colon.csv")
            assert page.get_by_test_id("stMain").evaluate("m => m.scrollWidth <= m.clientWidth")
