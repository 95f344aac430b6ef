"""Each bus changes over by itself at a reload, and one that is stuck holds up no other."""

import os
import select
import socket
import subprocess

from harness import ROOT, wait_until
from harness.scripted import Scripted

POINTS = [{"name": "level", "register": 0, "writable": True, "stored": True},
          {"name": "other", "register": 1, "writable": True, "stored": True}]


def meter(sim, name, **keys):
    return sim.device(name, **{"interval": 0.1, "timeout": 5, "points": POINTS, **keys})


def reload(agent):
    agent.wait_for_log("reloaded /", agent.reload())


def test_a_bus_in_a_long_step_holds_up_no_other_at_a_reload(rig):
    dead = rig.simulator("modbus", fault="dead")
    changed_sim, same_sim = rig.simulator("modbus@1", "modbus@2"), rig.simulator("modbus")
    agent = rig.agent([meter(dead, "a_dead", timeout=60), meter(changed_sim, "changed"),
                       meter(changed_sim, "neighbour", address=2), meter(same_sim, "same")])
    changed, neighbour, same = (agent.device(name).wait_online()
                                for name in ("changed", "neighbour", "same"))
    agent.settings["devices"][0]["interval"] = 1
    agent.settings["devices"][1]["label"] = "Changed"
    agent.reload()
    changed.meta(label="Changed", timeout=25)
    for device in changed, neighbour, same:
        assert device.set("level", 1)["status"] == "ok"
    assert agent.cli("health", "--alive").returncode == 0
    assert len(dead.requests()) == 1


def test_nothing_is_written_by_the_old_rules_while_a_bus_ends_its_step(rig):
    sim = rig.simulator("modbus")
    agent = rig.agent([meter(sim, "it", timeout=20, interval=600, write_gap=0, command_expiry=60)])
    device = agent.device("it").wait_online()
    sim.fault("late", 3, on=b"\x01\x06", times=1)
    since = device.send("other", 1)
    wait_until(sim.changes, "the slow write")
    device.send("level", 90)
    device.set("no_such", 1)
    agent.settings["devices"][0]["limits"] = [{"point": "level", "max": 30}]
    agent.reload()
    device.wait_result(since=since, point="other", status="ok")
    assert [r["status"] for r in device.results(since)] == ["rejected", "expired", "ok"]
    assert "0 to 30" in device.set("level", 90)["error"]
    assert sim.get("holding.0") == "0"


def test_write_gap_and_seq_hold_across_a_reload_and_a_removal(rig):
    sim = rig.simulator("modbus")
    entry = meter(sim, "it", write_gap=600, command_expiry=1)
    agent = rig.agent([entry])
    device = agent.device("it").wait_online()
    assert device.set("level", 1)["status"] == "ok"
    for label, devices_between in ("Changed", [entry]), ("Back again", []):
        agent.settings["devices"] = devices_between
        reload(agent)
        agent.settings["devices"] = [{**entry, "label": label}]
        reload(agent)
        device.next_states(2)
        assert device.set("level", 2)["status"] == "expired"
    assert len(sim.changes()) == 1
    numbers = [m.json["seq"] for m in rig.client.all(f"{device.topic}/state") if m.payload]
    assert numbers == sorted(set(numbers))


def test_no_alarm_is_taken_after_a_reload_while_the_last_is_not_safe(rig):
    relay = rig.relay()
    relay.cut()
    sim = rig.simulator("climate-cabinet", baud=115200)
    (rig.folder / "file").touch()
    agent = rig.agent([sim.device("cabinet", interval=0.05)], brokers=[{"url": relay.url}],
                      client=rig.client, state_dir=rig.folder / "file" / "state")
    for code in 398, 399:
        sim.set(alarm=code)
    agent.wait_for_log('event .*"code":398')
    agent.settings["devices"][0]["label"] = "Changed"
    agent.wait_for_log("cabinet: online", agent.reload())
    goal = len(sim.requests()) + 40
    wait_until(lambda: len(sim.requests()) > goal, "polling to go on")
    assert int(sim.get("alarms")) == 1
    relay.heal()
    agent.device("cabinet").wait_event(code=399)


# Its write hangs until somebody opens the named pipe.
HANGING_CODEC = """
#include <fcntl.h>
#include <ninepin/codec.h>
#include <unistd.h>

static void configure(np_device *device, np_options *options) {
    options->text(options, "pipe", device->state);
}

static void declare(np_device *device) {
    np_declare(device, (np_point[]){
        {.id = 0, .name = "level", .type = NP_NUMBER, .flags = NP_READ},
        {.id = 1, .name = "hang", .type = NP_ACTION, .flags = NP_WRITE}}, 2);
}

static np_status read_group(np_device *device, int group) {
    np_emit_number(device, group, 1, 0);
    return NP_OK;
}

static np_status hang(np_device *device, const np_point *point, np_value value) {
    close(open(*(const char **)device->state, O_RDONLY));
    return NP_OK;
}

const np_codec *ninepin_codec(void) {
    static const np_codec codec = {
        .abi_version = NP_ABI_VERSION, .name = "hanging", .summary = "Hangs", .baud = 9600,
        .state_size = sizeof(const char *), .configure = configure, .declare = declare,
        .read = read_group, .write = hang};
    return &codec;
}
"""


def test_a_hung_codec_is_offline_and_unwell_and_does_not_hold_up_a_stop(rig):
    subprocess.run(["cc", "-shared", "-fPIC", "-I", ROOT / "codecs/include", "-x", "c", "-", "-o",
                    rig.folder / "hanging.so"], input=HANGING_CODEC, text=True, check=True)

    def hanging(name, line):
        os.mkfifo(rig.folder / name)
        return {"name": name, "codec": "hanging", "port": line.port, "pipe": rig.folder / name}

    def feeds_watchdog():
        """Takes what systemd has been told since the last call."""
        words = []
        while select.select([systemd], [], [], 0)[0]:
            words.append(systemd.recv(100))
        return b"WATCHDOG=1" in words

    systemd = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
    with Scripted() as first, Scripted() as second, systemd:
        name = f"ninepin-test-{rig.broker.port}"
        systemd.bind("\0" + name)
        agent = rig.agent([hanging("wakes", first), hanging("stays", second),
                           meter(rig.simulator("modbus"), "healthy", interval=1)],
                          codec_dirs=[rig.folder],
                          env={"NOTIFY_SOCKET": "@" + name, "WATCHDOG_USEC": 1000000})
        wakes, stays = (agent.device(name).wait_online() for name in ("wakes", "stays"))
        for device in wakes, stays:
            device.send("hang", "PRESS")
        for device in wakes, stays:
            device.wait_offline(timeout=90)
        assert "the codec hanging of stays" in agent.cli("health", status=1).stdout
        assert feeds_watchdog()  # Before the codecs counted as hung.
        assert agent.device("healthy").set("level", 1)["status"] == "ok"
        agent.device("healthy").next_states(2)
        assert not feeds_watchdog()

        (rig.folder / "wakes").open("w").close()
        wakes.wait_online()
        agent.popen.terminate()
        assert agent.wait() == 1
        assert stays.wait_result(point="hang")["status"] == "unknown"
        rig.client.wait_latest(f"{agent.base}/status", lambda m: m.text == "offline")
