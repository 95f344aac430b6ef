"""The codec of docs/writing-a-codec.md, built outside the tree against the installed header."""

import os
import re
import subprocess

import pytest

from harness import BUILD, ROOT
from harness.agent import NINEPIN
from harness.scripted import Scripted
from harness.terminal import Terminal

PAGE = (ROOT / "docs/writing-a-codec.md").read_text()
SOURCE, COMMAND = (re.search(f"```{kind}\n(.*?)```", PAGE, re.DOTALL)[1] for kind in ("c", "sh"))


@pytest.fixture(scope="module")
def build(tmp_path_factory):
    """Builds a source with the page's command, against a tree that was moved after installing."""
    root = tmp_path_factory.mktemp("installed")
    subprocess.run(["cmake", "--install", BUILD, "--component", "development",
                    "--prefix", root / "first"], check=True, capture_output=True)
    (root / "first").rename(root / "moved")
    environment = {**os.environ, "PKG_CONFIG_LIBDIR": str(root / "moved/share/pkgconfig"),
                   "PKG_CONFIG_PATH": ""}

    def compile_codec(source):
        folder = tmp_path_factory.mktemp("codec")
        (folder / "oven.c").write_text(source)
        done = subprocess.run(["sh", "-c", COMMAND], cwd=folder, env=environment,
                              capture_output=True, text=True)
        assert (done.returncode, done.stderr) == (0, "")
        return folder

    return compile_codec


def test_the_example_runs_and_is_discovered(rig, build):
    oven = {b"FW": 12, b"PV": 215, b"SP": 400, b"ON": 0, b"door": 0}

    def answer(request):
        if request.startswith(b"?"):
            return b"%s=%d\n" % (request[1:], oven[request[1:]])
        if not oven[b"door"]:
            oven[request[:2]] = int(request[3:])
        return b"OK=%d\n" % (not oven[b"door"])

    with Scripted(answer) as line:
        entry = {"name": "kiln", "codec": "oven", "port": line.port, "hottest": 300,
                 "interval": 0.1, "timeout": 5}
        kiln = rig.agent([entry], codec_dirs=[build(SOURCE)]).device("kiln")
        kiln.wait_state(temperature=21.5, temperature_setpoint=40, running=False)
        for name in ("temperature", "temperature_setpoint", "running", "thermostat"):
            rig.client.wait_for("homeassistant/#", lambda m: f'"ninepin:lab:kiln:{name}"' in m.text)

        assert kiln.set("temperature_setpoint", 299.94)["status"] == "ok"
        assert oven[b"SP"] == 2999
        assert kiln.set("temperature_setpoint", 300.1)["status"] == "rejected"
        oven.update({b"door": 1, b"PV": 9999})
        result = kiln.set("running", "ON")
        assert result["status"] == "refused" and "door is open" in result["error"]
        kiln.wait_state(temperature=None, running=False)


@pytest.mark.parametrize("right, wrong, reason", [
    ('.name = "running"', '.name = "temperature"', '"temperature": the name is a duplicate'),
    ('.name = "running"', '.name = "seq"', '"seq": the name is reserved'),
    (".min = 20", ".min = 250", '"temperature_setpoint": its range is empty'),
    ('.power = "running"', '.power = "heater"', "names a point that is missing"),
    ('.name = "oven"', '.name = "kiln"', "name is not the file's"),
    ("= NP_ABI_VERSION", "= NP_ABI_VERSION + 100", "built for codec ABI version 10"),
])
def test_a_wrong_codec_is_refused_with_the_reason(rig, build, right, wrong, reason):
    assert SOURCE.count(right) == 1
    agent = rig.configuration([{"name": "kiln", "codec": "oven", "port": rig.folder / "none"}],
                              codec_dirs=[build(SOURCE.replace(right, wrong))])
    for command in ("check", "run"):
        assert reason in agent.cli(command, status=2).stderr


def test_the_configuration_of_the_page_passes_the_check(rig, build):
    text = re.search("```\n(site = .*?)```", PAGE, re.DOTALL)[1]
    path = rig.folder / "ninepin.conf"
    path.write_text(text.replace("/opt/ninepin-codecs", str(build(SOURCE))))
    rig.ninepin("check", "-c", path, status=0)


def test_setup_offers_a_codec_that_has_no_summary(rig, build):
    source, removed = re.subn(r"\.summary = .*\n", "", SOURCE)
    assert removed == 1
    config = rig.folder / "ninepin.conf"
    config.write_text(f'site = "lab"; codec_dirs = ["{build(source)}"];\n')
    with Terminal(NINEPIN, "setup", "--root", rig.folder, "-c", config,
                  "--port", rig.folder / "none") as user:
        user.answer("Scan the port", "n")
        user.answer("Part of its make", "no such make")
        user.expect("nothing matches")
        user.answer("Part of its make", "oven")
        user.expect(r"\d+  oven +\r?\n")
