"""Reload, health, the log, crashes, a second run and the supervisor."""

import contextlib
import fcntl
import os
import re
import resource
import signal
import socket
import subprocess
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from harness import PATIENCE, ROOT, Web, wait_until
from harness.scripted import Scripted

POINT = [{"name": "level", "register": 0, "writable": True}]


def meter(sim, name, instrument=1, **keys):
    return sim.device(name, instrument, **{"interval": 0.1, "points": POINT, **keys})


def assert_never_disconnected(rig, agent):
    assert {message.text for message in rig.client.all(f"{agent.base}/status")} == {"online"}
    assert agent.log.count(": connected to ") == 1


def test_a_reload_touches_only_what_has_changed(rig):
    sim = rig.simulator("modbus@1", "modbus@2", "modbus@3", baud=115200)
    other = rig.simulator("modbus")
    agent = rig.agent([meter(sim, "same", 1), meter(sim, "changed", 2), meter(sim, "gone", 3)])
    same, changed, gone = (agent.device(name).wait_online() for name in ("same", "changed", "gone"))
    agent.settings["devices"] = [meter(other, "new"), meter(sim, "changed", 2, read_only=True),
                                 meter(sim, "same", 1)]
    agent.wait_for_log("reloaded", agent.reload())
    agent.device("new").wait_online()
    assert "read_only" in changed.set("level", 1)["error"]
    assert "no such device" in gone.set("level", 1)["error"]
    for device in same, changed:
        device.next_states(2)
        numbers = [state["seq"] for state in device.states()]
        assert numbers == list(range(numbers[0], numbers[0] + len(numbers)))
    assert same.availabilities() == ["online"] and agent.log.count("same: online") == 1
    assert_never_disconnected(rig, agent)


def test_waiting_commands_expire_at_their_devices_reload(rig):
    sim = rig.simulator("modbus", start=False)
    agent = rig.agent([meter(sim, "it", command_expiry=600)])
    device = agent.device("it").wait_offline()
    since = device.send("level", 5)
    device.set("no_such", 1)
    agent.settings["devices"][0]["address"] = 2
    agent.reload()
    result = device.wait_result(since=since, point="level")
    assert result["status"] == "expired" and "reloaded" in result["error"]


@pytest.mark.parametrize("port_is_given_up", [False, True])
def test_a_new_device_does_not_take_the_late_reply_of_one_that_is_gone(rig, port_is_given_up):
    sim = rig.simulator("comet-modbus", speed=0, set={"temperature": 21.5, "humidity": 43.2})

    def reader(name, register):
        points = [{"name": "level", "register": register}]
        return sim.device(name, codec="modbus", interval=0, timeout=1, points=points)

    agent = rig.agent([reader("temperature", 0x30)])
    agent.device("temperature").wait_state(level=215)
    sim.fault("late", 1.5)
    sim.clear()
    wait_until(sim.requests, "a request whose reply will be late")
    if port_is_given_up:
        agent.settings["devices"] = []
        agent.wait_for_log("reloaded", agent.reload())
    agent.settings["devices"] = [reader("humidity", 0x31)]
    agent.wait_for_log("reloaded", agent.reload())
    sim.heal()
    humidity = agent.device("humidity")
    humidity.wait_state(level=432)
    assert {state["level"] for state in humidity.states()} <= {432, None}
    assert sim.stats()["overlaps"] == 0


def test_a_broken_file_leaves_the_old_configuration(rig):
    agent = rig.agent([meter(rig.simulator("modbus"), "it")])
    device = agent.device("it").wait_online()
    agent.config_path.write_text('site = "lab";\ndevices = ( oops')
    agent.wait_for_log(r"ninepin.conf:2: .*\n.*the old configuration stays", agent.reload())
    agent.settings["site"] = "elsewhere"
    agent.wait_for_log("`site` needs a restart", agent.reload())
    assert device.set("level", 3)["status"] == "ok"


def test_reload_returns_when_a_limit_and_the_page_are_in_force(rig):
    agent = rig.agent([meter(rig.simulator("modbus"), "it")], start=False)
    assert "no agent is running" in agent.reload_and_wait(status=1).stderr
    device = agent.start().device("it").wait_online()
    web = Web()
    agent.settings["http"] = web.settings
    agent.settings["devices"][0]["limits"] = [{"point": "level", "max": 30}]
    assert "is in force" in agent.reload_and_wait().stdout
    assert device.set("level", 90)["status"] == "rejected"
    assert web.request("/livez").text == "ok\n"


def test_a_reload_waits_for_a_bus_in_a_step_and_meanwhile_health_answers(rig):
    asked, release = threading.Event(), threading.Event()

    def hold_the_reply(request):
        asked.set()
        release.wait(PATIENCE)
        return b"1\r\n"

    with Scripted(hold_the_reply) as line, ThreadPoolExecutor() as pool:
        slow = {"name": "slow", "codec": "text", "port": line.port, "baud": 9600, "timeout": 50,
                "send_end": "\r", "points": [{"name": "level", "ask": "?", "expect": "{value}"}]}
        agent = rig.agent([slow]).wait_online()
        assert asked.wait(PATIENCE)
        slow["label"] = "Changed"
        agent.settings["http"] = Web().settings
        agent.write_config()
        reload = pool.submit(agent.reload_and_wait)
        agent.wait_for_log("the status page is at")
        agent.cli("health", "--alive", status=0)
        assert not reload.done() and "reloaded" not in agent.log
        release.set()
        reload.result()
        agent.stop()


def test_a_refused_reload_fails_and_is_told_by_health_until_one_succeeds(rig):
    web = Web()
    agent = rig.agent([meter(rig.simulator("modbus"), "it")], http=web.settings).wait_online()
    for key, value, cause in [("site", "elsewhere", "`site` needs a restart"),
                              ("devices", [{"name": "it"}], r"ninepin.conf:\d+: ")]:
        good, agent.settings[key] = agent.settings[key], value
        told = agent.reload_and_wait(status=1).stderr
        assert re.search(cause, told) and "the old configuration stays" in told
        assert "reload was refused" in agent.cli("health", status=1).stdout
        assert "reload was refused" in web.request("/").text
        agent.cli("health", "--alive", status=0)
        agent.settings[key] = good
        agent.reload_and_wait()
        wait_until(lambda: agent.cli("health").returncode == 0, "the agent to be well")


def test_a_reload_fails_on_a_variable_that_the_agent_has_an_older_value_of(rig):
    broker = {"url": rig.broker.url, "username": "me", "password": "${SECRET}"}
    agent = rig.agent([meter(rig.simulator("modbus"), "it")], brokers=[broker], client=rig.client,
                      env={"SECRET": "hunter2", "UNUSED": "1"}).wait_online()
    agent.reload_and_wait(env={"SECRET": "hunter2", "UNUSED": "2"})
    agent.reload_and_wait(env={})  # A shell that has not exported it.

    systemd = {"MAINPID": agent.pid}
    told = [agent.reload_and_wait(status=1, env=env).stderr
            for env in ({"SECRET": "hunter3"}, {"SECRET": "", **systemd}, systemd)]
    assert all(re.search(r"conf:\d+: `password` .* restart .*: SECRET\n", text) for text in told)
    assert "reload was refused" in agent.cli("health", status=1).stdout
    assert "hunter" not in "".join(told) + agent.log

    broker["password"] = "${NEWER}"
    assert re.search("restart .*: NEWER", agent.reload_and_wait(1, env={"NEWER": "x"}).stderr)


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can act as another user")
def test_another_user_cannot_reload(rig):
    agent = rig.agent().wait_online()
    folder = agent.folder.stat()
    name = f"\0ninepin-reload/{folder.st_dev:x}/{folder.st_ino:x}/ninepin.conf".ljust(108, "\0")

    def answer_to(user):
        with socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET) as client:
            client.settimeout(PATIENCE)
            os.seteuid(user)
            try:
                client.connect(name)
            finally:
                os.seteuid(0)
            try:
                client.send(b" ")
                return client.recv(100)
            except ConnectionError:
                return b""

    assert answer_to(65534) == b""
    assert answer_to(0).startswith(b"in force\n")
    agent.stop()
    assert agent.log.count("reloaded") == 1


def test_a_second_run_of_the_file_exits_and_leaves_the_first_alone(rig):
    agent = rig.agent([meter(rig.simulator("modbus"), "it")])
    device = agent.device("it").wait_online()
    link = rig.folder / "link.conf"
    link.symlink_to(agent.config_path)
    for path in agent.config_path, link:
        assert f"another agent (process {agent.pid})" in rig.ninepin(
            "run", "-c", path, status=1, timeout=PATIENCE).stderr
    assert device.set("level", 3)["status"] == "ok"
    assert_never_disconnected(rig, agent)
    assert (agent.state_dir / "unanswered-lab").exists()


def test_a_log_that_nobody_reads_loses_lines_and_holds_up_nothing(rig):
    points = POINT + [{"name": f"p{i}", "register": i} for i in range(1, 100)]
    web = Web()
    sim = rig.simulator("modbus", baud=921600)
    agent = rig.agent([meter(sim, "it", interval=0, points=points)],
                      args=["--trace"], http=web.settings, start=False)
    reader, writer = os.pipe()
    fcntl.fcntl(writer, fcntl.F_SETPIPE_SZ, 4096)
    with open(reader, "rb") as log:
        agent.start(stderr=writer)
        os.close(writer)
        device = agent.device("it").wait_online()

        def dropped():
            return int(web.metrics()["ninepin_log_dropped_total"])

        wait_until(dropped, "lines to be dropped")
        assert device.set("level", 3)["status"] == "ok"
        agent.reload_and_wait()

        notice = next(line for line in log if not re.match(rb"TRACE .*\|$|\S+ info: ", line))
        count = int(re.search(rb"warning: (\d+) lines were dropped", notice)[1])
        assert 0 < count <= dropped()
        wait_until(lambda before=dropped(): dropped() > before, "the log to be full again")
        agent.stop()


FAULTY_CODEC = """
#include <ninepin/codec.h>
#include <stdlib.h>
#include <unistd.h>
static int recurse(volatile int *above) {
    volatile int here = *above;
    return recurse(&here) + here;
}
static void configure(np_device *device, np_options *options) {
    bool hang = false;
    options->boolean(options, "hang", &hang);
    if (hang) { np_log(device, NP_LOG_WARNING, "hanging"); }
    while (hang) { pause(); }
}
static void declare(np_device *device) {
    np_declare(device, &(np_point){.name = "level", .label = "Level", .flags = NP_READ}, 1);
}
static np_status read_group(np_device *device, int group) {
    np_log(device, NP_LOG_WARNING, "last words");
    FAULT;
    return NP_OK;
}
const np_codec *ninepin_codec(void) {
    static const np_codec codec = {NP_ABI_VERSION, "faulty", "Faulty", .baud = 9600,
        .framing = "8N1", .timeout_ms = 1000, .configure = configure, .declare = declare,
        .read = read_group};
    return &codec;
}
"""


def faulty_codec(rig, fault=""):
    """Returns its folder."""
    subprocess.run(["cc", "-shared", "-fPIC", "-w", f"-I{ROOT}/codecs/include", f"-DFAULT={fault}",
                    "-xc", "-", "-o", rig.folder / "faulty.so"],
                   input=FAULTY_CODEC, text=True, check=True)
    return rig.folder


@pytest.mark.parametrize("fault, name", [
    ("*(volatile int *)8 = 0", "SIGSEGV"), ("abort()", "SIGABRT"), ("recurse(&group)", "SIGSEGV")])
def test_a_crash_inside_a_codec_names_it(rig, fault, name):
    oven = {"name": "oven", "codec": "faulty", "port": rig.simulator("modbus").device("x")["port"]}
    agent = rig.agent([oven], codec_dirs=[faulty_codec(rig, fault)], start=False,
                      env={"ASAN_OPTIONS": "handle_segv=0", "TSAN_OPTIONS": "handle_segv=0"})
    agent.command = ["prlimit", "--core=0", *agent.command]
    assert agent.start().wait() == -signal.Signals[name]
    assert re.search(f'(?s)last words.*crashed \\({name}\\) inside the codec "faulty" of the '
                     'device "oven"', agent.log)


def test_a_stop_has_a_deadline_even_if_the_main_thread_hangs(rig):
    agent = rig.agent(codec_dirs=[faulty_codec(rig)]).wait_online()
    agent.settings["devices"] = [{"name": "oven", "codec": "faulty", "port": "gone", "hang": True}]
    agent.wait_for_log("hanging", agent.reload())
    agent.signal(signal.SIGTERM)
    assert "does not answer" in agent.cli("health", "--alive", status=1).stdout
    assert agent.wait(40 + PATIENCE) == 1
    assert "has not stopped within 40 s" in agent.log


def test_more_ports_than_descriptors_are_refused_with_the_reason(rig):
    ports = [{"name": f"d{i}", "codec": "comet-modbus", "port": f"gone{i}"} for i in range(600)]
    agent = rig.agent(ports, start=False)

    def limit(soft, hard):
        return {"preexec_fn": lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (soft, hard))}

    for command in "check", "run":
        told = agent.cli(command, status=2, **limit(1024, 1024)).stderr
        assert re.search(r"600 ports need \d+ open files, but the limit is 1024", told)
    agent.cli("check", status=0, **limit(1024, 2048))

    agent.settings["devices"] = ports[:300]
    agent.start(**limit(256, 1024)).wait_online()
    agent.settings["devices"] = ports
    assert "600 ports need" in agent.reload_and_wait(status=1).stderr


def test_the_most_network_ports_that_are_accepted_can_all_be_opened(rig):
    limit = {"preexec_fn": lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (256, 256))}
    with contextlib.ExitStack() as stack:
        servers = [stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(75)]
        devices = [{"name": f"d{i}", "codec": "comet-modbus", "timeout": 60,
                    "port": f"tcp://127.0.0.1:{server.getsockname()[1]}"}
                   for i, server in enumerate(servers)]
        agent = rig.agent(devices, start=False)
        while agent.cli("check", **limit).returncode != 0:
            del agent.settings["devices"][-4:]
        agent.start(**limit).wait_online()
        for device in agent.settings["devices"]:
            agent.wait_for_log(f"{device['port']}: open")
        agent.stop()


def test_the_log_has_the_journals_form_only_if_it_goes_there(rig):
    agent = rig.agent(start=False)
    log = agent.log_path.stat()
    # A desktop's terminal inherits the variable, but not the stream that it names.
    for inode, line in (log.st_ino, "<6>info"), (log.st_ino + 1, r"\S+Z info"):
        agent.env["JOURNAL_STREAM"] = f"{log.st_dev}:{inode}"
        assert re.fullmatch(line, agent.start().wait_for_log("(.*): ninepin .* starts site")[1])
        agent.stop()


def test_diagnostics_have_an_interval_of_their_own(rig):
    agent = rig.agent([meter(rig.simulator("modbus"), "it", publish="change")])
    topic = f"{agent.base}/diagnostics"
    agent.wait_online()
    rig.client.wait_for(topic)
    agent.settings["diagnostics_interval"] = 1
    agent.reload_and_wait()
    wait_until(lambda: len(rig.client.all(topic)) >= 5, "diagnostics each second")


def test_health_follows_the_agent_and_its_broker(rig):
    sim = rig.simulator("modbus", start=False)
    agent = rig.agent([meter(sim, "it")], start=False)
    assert "no agent is running" in agent.cli("health", status=1).stdout
    agent.start().wait_online()
    assert agent.cli("health", status=0).stdout == "well\nit is offline\n"
    rig.broker.stop()
    wait_until(lambda: agent.cli("health").returncode == 1, "the agent to be unwell")
    assert "broker" in agent.cli("health", "--alive", status=0).stdout
    agent.kill()
    agent.cli("health", "--alive", status=1)
    assert "no agent is running" in agent.cli("health", status=1).stdout


def test_systemd_hears_of_readiness_life_reload_and_stop(rig):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        name = f"ninepin-test-{rig.broker.port}"
        systemd.bind("\0" + name)
        systemd.settimeout(PATIENCE)

        def hear_besides_watchdog():
            while (word := systemd.recv(100)) == b"WATCHDOG=1":
                pass
            return word

        agent = rig.agent([meter(rig.simulator("modbus"), "it")],
                          env={"NOTIFY_SOCKET": "@" + name, "WATCHDOG_USEC": 1000000})
        assert [systemd.recv(100) for _ in range(3)] == [b"READY=1", b"WATCHDOG=1", b"WATCHDOG=1"]
        agent.reload()
        assert [hear_besides_watchdog() for _ in range(2)] == [b"RELOADING=1", b"READY=1"]
        agent.stop()
        assert hear_besides_watchdog() == b"STOPPING=1"
