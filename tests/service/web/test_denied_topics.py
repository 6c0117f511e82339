from playwright.sync_api import expect

from tests.service.rig import Rig
from tests.service.web.serving import process_with_page


def test_the_live_page_names_the_topics_that_the_broker_denies(page, tmp_path, sim_model_path):
    (tmp_path / "acl").write_text("topic read #\n")
    with Rig(tmp_path) as rig:
        broker = rig.mosquitto(f"allow_anonymous true\nacl_file {tmp_path / 'acl'}")
        flags = ["--model", sim_model_path, "--source", "sim", "--broker", broker.url, "--web"]
        with process_with_page(tmp_path / "log", "run", *flags) as (_, url):
            page.goto(url)
            expect(page.locator("#broker")).to_have_text("Broker denies messages")
            expect(page.locator("#problem")).to_contain_text("bci/epoc/decision, bci/epoc/health")
