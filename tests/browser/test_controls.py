from tests.dashboard.test_safety import many_times
from tools.browser import pick, press, settle, shows, upload, visit


def test_escape_straight_after_an_answer_neither_crashes_nor_changes_the_mapping(
    page, server, tmp_path
):
    many_times().to_csv(tmp_path / "a.csv", index=False)
    visit(page, server)
    upload(page, tmp_path / "a.csv")
    press(page, "None: a filled time means it happened")
    page.get_by_role("combobox", name="Your answer").click()
    page.get_by_role("option", name="t1", exact=True).click()
    for _ in range(2):
        page.keyboard.press("Escape")
    settle(page)
    if page.get_by_role("combobox", name="Your answer").count():  # Escape was in time to undo it
        pick(page, "Your answer", "t1")
    shows(page, "Among 8 patients, the file records progression for 8 and death for 4")
