import semicomp_core as sc
from tests.support import random_frame
from tools.browser import download, go_to, pick, press, shows, upload, visit


def test_a_run_and_a_simulated_study(server, page, tmp_path):
    random_frame(1, n=2100).to_csv(tmp_path / "mine.csv", index=False)  # too large to start unasked
    visit(page, server)
    upload(page, tmp_path / "mine.csv")
    go_to(page, "Simulate")
    page.get_by_role("spinbutton", name="Patients in the study").fill("150")
    page.get_by_text("Options", exact=True).click()
    pick(page, "Simulated studies", "20")
    page.get_by_role("button", name="Run the simulation").click()
    shows(page, "20 simulated studies of 150 patients")
    assert len(sc.load(download(page, "Download as CSV", tmp_path / "simulated.csv"))) == 150

    press(page, "Open in the other pages")
    shows(page, "Simulated study 1, modelled on mine.csv · 150 patients")
    press(page, "Back to my data")
    shows(page, "mine.csv · 2,100 patients")
    go_to(page, "Simulate")
    shows(page, "20 simulated studies of 150 patients")
