"""`ninepin setup` on a terminal and in scripts, and `ninepin read --port`.

Every run has a --root of its own, so that it lists no port of this machine."""

import json
import re
import shutil
import signal
import stat
import subprocess

import pytest
from harness import ROOT, Device, free_port, wait_until
from harness.agent import NINEPIN
from harness.terminal import Terminal

PASSWORD = ' pa"ss\\ ${HOME} wörd'
STABLE_NAME = "dev/serial/by-id/usb-FTDI_FT232R_A50285BI-if00-port0"
CTRL_C, CTRL_D = "\x03", "\x04"


class Machine:
    def __init__(self, rig):
        self.rig = rig
        self.root = rig.folder / "root"
        self.folder = rig.folder / "etc"
        self.folder.mkdir()
        self.config = self.folder / "ninepin.conf"
        self.words = ["setup", "--root", self.root, "-c", self.config]

    def plug(self, simulator):
        """As an adapter with a stable name. Its kernel name is the number of the pty."""
        pty = simulator.link.resolve()
        usb = self.root / "sys/devices/usb1"
        (usb / "1.0/tty").mkdir(parents=True)
        (usb / "product").write_text("FT232R USB UART\n")
        (self.root / "sys/class/tty" / pty.name).mkdir(parents=True)
        (self.root / "sys/class/tty" / pty.name / "device").symlink_to(usb / "1.0/tty")
        (self.root / STABLE_NAME).parent.mkdir(parents=True)
        (self.root / STABLE_NAME).symlink_to(pty)

    def terminal(self, *words):
        return Terminal(NINEPIN, *self.words, *words)

    def script(self, *words, status=0):
        done = self.rig.ninepin(*self.words, "--yes", *words, status=status)
        return done.stdout + done.stderr

    def files(self):
        return {path.name: path.read_bytes() for path in self.folder.iterdir()}

    def run_agent(self):
        self.rig.process(NINEPIN, "run", "-c", self.config,
                         env={"STATE_DIRECTORY": self.rig.folder / "state"})


@pytest.fixture
def machine(rig):
    return Machine(rig)


@pytest.fixture
def locked_broker(rig):
    passwords = rig.folder / "passwords"
    subprocess.run(["mosquitto_passwd", "-c", "-b", passwords, "ninepin", PASSWORD], check=True)
    rig.broker = rig.new_broker(f"password_file {passwords}", anonymous=False)
    rig.client = rig.new_client(username="ninepin", password=PASSWORD)
    return rig.broker


def bath_options(rig):
    bath = rig.simulator("haake-dc50", baud=115200)
    return ["--port", bath.port, "--codec", "haake-dc50", "--baud", 115200]


def test_from_an_adapter_to_a_thermostat(rig, machine, locked_broker):
    bath = rig.simulator("haake-dc50", set={"temperature_setpoint": 37.5})
    machine.plug(bath)
    shutil.copy(ROOT / "etc/ninepin.conf", machine.config)
    with machine.terminal() as user:
        user.expect("1 .*FT232R USB UART")
        user.answer("The instrument's port", "7")
        user.expect("no number 7")
        user.answer("The instrument's port", "1")
        user.answer("Scan the port")
        user.expect("Found haake-dc50.*DC50")
        user.expect(r"37\.50 °C")
        user.answer("Are these")
        user.answer("Name of the device", "status")
        user.expect("reserved")
        user.answer("Name of the device", 'Water "bath" ${X}')
        user.answer("Name of the site", "my/site")
        user.answer("Name of the site", "cellar")
        user.answer("Broker", f"127.0.0.1:{free_port()}")
        user.answer("User name")
        user.expect("refused")
        user.answer("Try again")
        user.answer("Broker", f"127.0.0.1:{locked_broker.port}")
        user.answer("User name", "ninepin")
        user.answer("Password", "wrong-one")
        user.answer("Try again")
        user.answer("User name", "ninepin")
        user.answer("Password", PASSWORD)
        user.expect("accepted the login")
        user.expect("is valid: site cellar, 1 device, 1 broker")
        assert user.wait() == 0 and user.echoes
    assert "wörd" not in user.screen and "wrong-one" not in user.screen
    assert bath.changes() == [] and rig.client.all() == []

    text = machine.config.read_text()
    assert set(machine.files()) == {"ninepin.conf", "mqtt.password"}
    assert "wörd" not in text and STABLE_NAME in text and 'publish = "change"' in text
    assert not (machine.folder / "mqtt.password").stat().st_mode & stat.S_IRWXO
    comments = re.findall(r"#.*", (ROOT / "etc/ninepin.conf").read_text())
    assert re.findall(r"#.*", text) == comments

    machine.run_agent()
    thermostat = rig.client.wait_for("homeassistant/climate/ninepin_cellar/#").json
    assert thermostat["device"]["name"] == 'Water "bath" ${X}'
    Device(rig.client, "ninepin/cellar/water-bath-x").wait_state(temperature_setpoint=37.5)


def test_the_user_names_the_profile_that_a_scan_cannot_tell(rig, machine):
    meter = rig.simulator("modbus", set={"model": "sdm120"})
    with machine.terminal("--site", "lab", "--broker", rig.broker.url, "--username", "") as user:
        user.answer("Port", meter.port)
        user.answer("Scan the port")
        user.answer("Which", user.expect(r"(\d+)  none of these")[1])
        user.answer("Part of its make", "sdm")
        user.answer("Which", user.expect(r"(\d+)  eastron-sdm120 ")[1])
        user.expect(r"Voltage +2\d\d\.\d V")
        user.answer("Are these")
        user.answer("Name of the device")
        assert user.wait() == 0
    assert meter.changes() == []
    assert 200 < json.loads(rig.ninepin("read", "-c", machine.config, "eastron-sdm120").stdout)[
        "voltage"] < 260


def test_without_a_scan_a_wrong_choice_can_be_corrected(rig, machine):
    sensor = rig.simulator("comet-modbus@7", set={"temperature": -7.5})
    options = ["--port", sensor.port, "--site", "lab", "--broker", rig.broker.url]
    with machine.terminal(*options) as user:
        user.answer("Scan the port", "n")
        user.answer("Part of its make", "no such make")
        user.expect("nothing matches")
        user.answer("Part of its make", "Eastron")
        user.answer("Which", "eastron-sdm12")
        user.expect('did you mean "eastron-sdm120"')
        assert sensor.received() == b""
        for address, outcome, question in (("6", "no reading", "Add it without"),
                                           ("7", "-7.5 °C", "Are these")):
            user.answer("Part of its make", "comet")
            user.answer("Which", user.expect(r"(\d+)  comet-modbus ")[1])
            user.answer("Its address", address)
            user.answer("Its speed")
            user.answer("Its data bits")
            user.expect(outcome)
            user.answer(question)
        user.answer("Name of the device", "store")
        user.answer("User name")
        assert user.wait() == 0
    assert 'codec = "comet-modbus"; address = 7; }' in machine.config.read_text()


def test_the_speed_is_asked_for_where_the_maker_names_none(rig, machine):
    cabinet = rig.simulator("climate-cabinet", baud=19200)
    with machine.terminal("--port", cabinet.port, "--site", "lab", "--name", "cabinet",
                          "--broker", rig.broker.url, "--username", "") as user:
        user.answer("Scan the port", "n")
        user.answer("Part of its make", "climate-cabinet")
        user.answer("Which", "1")
        user.answer("Its speed", "19200")
        user.answer("Its address")
        user.answer("Its data bits")
        user.answer("Are these")
        assert user.wait() == 0
    assert 'codec = "climate-cabinet"; baud = 19200; ' in machine.config.read_text()


@pytest.mark.parametrize("codec", ["haake-dc50", "cts", "climate-cabinet", "schwank-cm232",
                                   "comet-modbus", "comet-adam"])
def test_a_script_changes_nothing_on_any_make(rig, machine, codec):
    simulator = rig.simulator(codec, baud=115200)
    machine.script("--port", simulator.port, "--codec", codec, "--baud", 115200,
                   "--broker", rig.broker.url)
    assert simulator.requests() and simulator.changes() == []
    assert set(machine.files()) == {"ninepin.conf"}
    assert stat.S_IMODE(machine.config.stat().st_mode) == 0o644


def test_a_profiles_startup_commands_are_not_sent(rig, machine):
    line = rig.simulator("modbus")  # It only listens.
    profile = rig.folder / "mine.conf"
    profile.write_text('''codec = "text"; baud = 9600; timeout = 0.2; startup = ( "SYST:REM" );
                          points = ( { name = "t"; ask = "T?"; expect = "{value}"; } );''')
    machine.script("--port", line.port, "--profile", profile, "--broker", rig.broker.url, status=1)
    assert b"T?" in line.received() and b"REM" not in line.received()


def test_a_script_gives_the_same_options_for_each_device(rig, machine, locked_broker):
    (rig.folder / "secret").write_text(PASSWORD + "\n")
    (machine.folder / "mqtt.password").write_text("another broker's")
    site = ["--site", "hall", "--broker", locked_broker.url, "--username", "ninepin",
            "--password-file", rig.folder / "secret"]
    sensors = rig.simulator("comet-modbus@1-2", baud=115200)
    options = ["--port", sensors.port, "--codec", "comet-modbus", "--baud", 115200]
    machine.script(*site, *options, "--address", 1)
    assert "2 devices, 1 broker" in machine.script(*site, *options, "--address", 2)
    before = machine.files()
    assert before.keys() == {"ninepin.conf", "mqtt.password", "mqtt-2.password"}
    assert before["mqtt.password"] == b"another broker's"
    assert "address" in machine.script(*site, *options, "--address", 2, status=1)
    assert machine.files() == before

    (rig.folder / "secret").unlink()
    machine.run_agent()
    for name in "comet-modbus", "comet-modbus-2":
        Device(rig.client, f"ninepin/hall/{name}").wait_online()


OLD = '{ name = "old"; codec = "cts"; port = "/dev/null"; label = "a ) \\" # b"; }'


@pytest.mark.parametrize("old", [
    f'site = "lab"; devices = ({OLD});',
    f'# devices = ( );\nsite : "lab"\ndevices =\n(\n  {OLD} # the first )\n  /* ) */\n)\n# end',
    f'\ufeffsite = "l" "ab";\r\ndevices = (\r\n  {OLD}, // first\r\n);\r\noutbox = {{ }};\r\n',
    f'devices = {OLD};\nsite = "lab";\n',
], ids=["one line", "comments", "windows", "no list"])
def test_a_second_run_only_adds_to_the_file(rig, machine, old):
    real = rig.folder / "real.conf"
    real.write_bytes(old.encode())
    real.chmod(0o600)
    machine.config.symlink_to(real)
    assert "2 devices" in machine.script(*bath_options(rig), "--name", "bath")
    new = real.read_bytes().decode()
    rest = re.sub(r'\n?  \{ name = "bath";[^}]*\},\n', "", new)
    assert re.sub(r"[\s,()]", "", rest) == re.sub(r"[\s,()]", "", old)
    assert all(line in new for line in old.splitlines(True) if OLD not in line)
    assert machine.config.is_symlink() and stat.S_IMODE(real.stat().st_mode) == 0o600


@pytest.mark.parametrize("key, status", [(CTRL_C, -signal.SIGINT), (CTRL_D, 1)])
def test_leaving_at_any_question_keeps_the_old_file(rig, machine, locked_broker, key, status):
    shutil.copy(ROOT / "etc/ninepin.conf", machine.config)
    before, options = machine.files(), bath_options(rig)
    steps = [("Are these", ""), ("Name of the device", ""), ("Name of the site", "cellar"),
             ("Broker", locked_broker.url), ("User name", "ninepin"), ("Password", "wrong"),
             ("Try again", "")]
    for last in range(len(steps)):
        with machine.terminal(*options) as user:
            for step in steps[:last]:
                user.answer(*step)
            user.expect(steps[last][0])
            user.type(key)
            assert user.wait() == status and user.echoes
        assert machine.files() == before


@pytest.mark.parametrize("options", [["--codec", "haake-dc50"], []], ids=["reading", "scan"])
def test_ctrl_c_ends_the_wait_for_a_silent_instrument(rig, machine, options):
    bath = rig.simulator("haake-dc50")
    bath.fault("dead")
    with machine.terminal("-y", "--port", bath.port, "--broker", rig.broker.url, *options) as user:
        wait_until(bath.requests)
        user.type(CTRL_C)
        assert user.wait() == -signal.SIGINT
    assert machine.files() == {}


def test_an_edit_made_meanwhile_is_not_overwritten(rig, machine):
    machine.config.write_text(f'site = "lab"; devices = ({OLD});')
    with machine.terminal(*bath_options(rig)) as user:
        user.answer("Are these")
        machine.config.write_text('site = "edited";')
        user.answer("Name of the device")
        user.expect("edited meanwhile")
        assert user.wait() == 1
    assert machine.files() == {"ninepin.conf": b'site = "edited";'}


def test_a_script_that_fails_says_why_and_saves_nothing(rig, machine, locked_broker):
    bath, broker = bath_options(rig), ["--broker", locked_broker.url]
    for words, status, cause in [
        (broker, 2, "needs --port"),
        (bath, 2, "needs --broker"),
        ([*bath, "--broker", "gopher://127.0.0.1"], 2, "`url`"),
        ([*bath, *broker, "--site", "a/b"], 2, "`site`"),
        ([*bath, *broker, "--baud", '1; allow = "x"'], 1, "`baud`"),
        ([*bath, *broker, "--port", rig.folder / "absent"], 1, "absent"),
        ([*bath, *broker], 1, "login|username|user name"),
    ]:
        assert re.search(cause, machine.script(*words, status=status).rpartition("Trying")[2])
        assert machine.files() == {}

    for old, words, cause in [
        (f'site = "lab"; devices = ({OLD});', ["--site", "other"], "has the site"),
        (f'site = "lab"; devices = ({OLD});', broker, "another broker"),
        ('site = "lab";\nnonsense = 1;', [], "ninepin.conf:2: "),
    ]:
        machine.config.write_text(old)
        assert cause in machine.script(*bath, *words, status=2)
        assert machine.files() == {"ninepin.conf": old.encode()}


def test_a_port_that_the_agent_holds_is_left_alone(rig, machine):
    bath = rig.simulator("haake-dc50", baud=115200)
    rig.agent([bath.device("bath")]).device("bath").wait_online()
    for options in [], ["--codec", "haake-dc50"]:
        said = machine.script("--port", bath.port, "--broker", rig.broker.url, *options, status=1)
        assert "systemctl stop ninepin" in said


def test_read_needs_no_file(rig):
    meter = rig.simulator("modbus@5", baud=19200, strict_baud=True, set={"model": "sdm120"})
    done = rig.ninepin("read", "--port", meter.link.name, "--profile", "eastron-sdm120",
                       "--baud", 19200, "--address", 5, cwd=rig.folder, status=0)
    assert 200 < json.loads(done.stdout)["voltage"] < 260

    hall = rig.simulator("schwank-cm232", baud=115200)
    done = rig.ninepin("read", "--port", hall.port, "--codec", "schwank-cm232", "--baud", 115200,
                       "zone1_schedule", status=0)
    assert json.loads(done.stdout)["programs"] and hall.changes() == []


@pytest.mark.parametrize("words, cause", [
    ("", "usage"),
    ("--port /dev/null", "needs --profile or --codec"),
    ("--profile julabo bath", "need --port"),
    ("--port /dev/null --profile julabu", '"julabo"'),
    ("--port /dev/null --codec cts --address x", "ninepin: `address`"),
    ("--port /dev/null --codec cts bath log", "no DEVICE"),
])
def test_read_names_what_is_wrong_with_its_options(rig, words, cause):
    assert cause in rig.ninepin("read", *words.split(), status=2).stderr
