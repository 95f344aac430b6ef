"""A stop always wins. tests/unit/bus/test_queue.c tries the same rules in random orders."""

import time

import pytest
from harness import wait_until

RUNNING = {"name": "running", "table": "coil", "register": 0, "writable": True, "run_switch": True}
SETTINGS = [{"name": f"p{n}", "register": n, "writable": True} for n in range(29)]
ZONES = [{"name": f"zone{n}", "register": 0, "bit": n, "writable": True, "run_switch": True}
         for n in range(2)]


def start_heater(rig, running=False, **keys):
    sim = rig.simulator("modbus", baud=115200, set={"coil.0": running})
    keys = {"interval": 600, "timeout": 5, "write_gap": 0, "points": [RUNNING, *SETTINGS], **keys}
    agent = rig.agent([sim.device("heater", **keys)])
    return sim, agent, agent.device("heater").wait_online()


def stop(heater):
    """Returns once the agent has the stop: it answers a wrong command sent after it at once."""
    since = heater.send("running", "OFF")
    heater.set("no_such", 1)
    return since


def result_of_stop(heater, since):
    return heater.wait_result(since=since, point="running", requested=False)["status"]


def test_a_stop_outlasts_a_long_set_that_ends_in_a_start(rig):
    sim, _, heater = start_heater(rig, command_expiry=2)
    sim.fault("late", 0.05)
    everything = {**{point["name"]: 7 for point in SETTINGS}, "running": True}
    since = heater.mark()
    heater.client.publish(f"{heater.topic}/set", everything)
    heater.send("running", "OFF")
    wait_until(lambda: len(heater.results(since)) == 31, "all results")
    assert {result["status"] for result in heater.results(since)} == {"ok"}
    assert sim.get("coil.0") == "0"


def test_a_stop_is_sent_again_until_it_is_acknowledged(rig):
    sim, _, heater = start_heater(rig, running=True, timeout=0.6)
    sim.fault("ignore", on=b"\x01\x05", times=2)
    assert heater.set("running", "OFF")["status"] == "ok"
    assert sim.get("coil.0") == "0"


def test_a_stop_is_not_skipped_when_an_earlier_point_fails(rig):
    sim, _, heater = start_heater(rig, running=True, timeout=0.6, settle=0)
    sim.fault("ignore", on=b"\x01\x06", times=1)
    results = heater.set_many({"p0": 1, "p1": 1, "running": False})
    assert [result["status"] for result in results] == ["differs", "skipped", "ok"]
    assert sim.get("coil.0") == "0"


def test_a_stop_outlasts_an_outage_and_a_reload(rig):
    sim, agent, heater = start_heater(rig, running=True, timeout=0.2, command_expiry=0.5, settle=0)
    sim.fault("dead")
    since = stop(heater)
    heater.wait_offline()
    assert heater.set("p0", 1)["status"] == "expired"
    agent.settings["devices"][0]["timeout"] = 0.6
    agent.wait_for_log("reloaded /", agent.reload())
    assert heater.set("p0", 1)["status"] == "expired"
    sim.heal()
    assert result_of_stop(heater, since) == "ok"
    assert sim.get("coil.0") == "0"


def test_a_waiting_stop_is_sent_before_the_agent_ends(rig):
    sim, agent, heater = start_heater(rig, running=True)
    sim.fault("late", 2, on=b"\x01\x06", times=1)
    heater.client.publish(f"{heater.topic}/set", {"p0": 1, "p1": 1})
    wait_until(sim.changes, "the slow write")
    stop(heater)
    agent.stop()
    assert sim.get("coil.0") == "0"


def test_a_stop_does_not_wait_for_a_write_to_settle(rig):
    sim, _, heater = start_heater(rig, running=True, timeout=0.6, settle=60)
    sim.fault("ignore", on=b"\x01\x06", times=1)
    since = heater.mark()
    heater.client.publish(f"{heater.topic}/set", {"p0": 1, "p1": 1})
    wait_until(lambda: b"\x01\x06" in sim.received(), "the write that will not show")
    heater.send("running", "OFF")
    wait_until(lambda: sim.get("coil.0") == "0", "the stop")
    assert heater.results(since) == []


def test_every_stop_of_a_set_is_sent_before_the_agent_ends(rig):
    zones = [{**RUNNING, "name": f"zone{n}", "register": n} for n in range(8)]
    sim, agent, heater = start_heater(rig, points=[*zones, *SETTINGS])
    for n in range(8):
        sim.set(f"coil.{n}", 1)
    sim.fault("late", 2, on=b"\x01\x06", times=1)
    heater.send("p0", 1)
    wait_until(sim.changes, "the slow write")
    heater.client.publish(f"{heater.topic}/set", {zone["name"]: False for zone in zones})
    heater.set("no_such", 1)
    agent.stop()
    assert [sim.get(f"coil.{n}") for n in range(8)] == ["0"] * 8


def test_a_waiting_stop_gets_a_new_connection_before_the_agent_ends(rig):
    sim = rig.simulator("modbus", tcp=True, set={"coil.0": 1}, fault="close")
    agent = rig.agent([sim.device("heater", interval=600, timeout=5, points=[RUNNING, *SETTINGS])])
    heater = agent.device("heater").wait_online()
    sim.fault("late", 2, on=b"\x01\x06", times=1)
    heater.send("p0", 1)
    wait_until(sim.changes, "the slow write")
    stop(heater)
    agent.stop()
    assert sim.get("coil.0") == "0"


def test_a_stop_does_not_undo_another_in_its_register_that_has_not_shown_yet(rig):
    sim, _, heater = start_heater(rig, points=ZONES, settle=2)
    sim.set("holding.0", 3)
    sim.fault("show-late", 1.5)
    since = heater.send("zone0", "OFF")
    wait_until(sim.changes, "the first stop")
    time.sleep(0.5)  # For so long the first stop will show, before the second undoes it.
    heater.send("zone1", "OFF")
    wait_until(lambda: len(heater.results(since)) == 2, "both results")
    assert sim.get("holding.0") == "0"
    assert [result["status"] for result in heater.results(since)] == ["ok", "ok"]


def test_a_busy_instrument_gets_its_stop_before_the_agent_ends(rig):
    sim, agent, heater = start_heater(rig, running=True)
    sim.fault("busy", on=b"\x01\x05", times=6)
    stop(heater)
    agent.stop()
    assert sim.get("coil.0") == "0"


def test_a_write_does_not_undo_a_stop_in_its_block_that_cannot_be_read_back(rig):
    running = {**RUNNING, "table": "holding", "type": "bool", "readable": False}
    sim, _, heater = start_heater(rig, points=[running, SETTINGS[1]], settle=2,
                                  blocks=[{"register": 0, "count": 2}])
    sim.set("holding.0", 1)
    sim.fault("show-late", 1)
    results = heater.set_many({"running": False, "p1": 5})
    assert [result["status"] for result in results] == ["acknowledged", "ok"]
    assert sim.get("holding.0") == "0"


def test_two_stops_in_one_register_of_a_lagging_device_both_hold_when_the_agent_ends(rig):
    sim, agent, heater = start_heater(rig, points=ZONES, settle=2)
    sim.set("holding.0", 3)
    sim.fault("show-late", 1.5)
    heater.client.publish(f"{heater.topic}/set", {"zone0": False, "zone1": False})
    heater.set("no_such", 1)
    agent.stop()
    assert sim.get("holding.0") == "0"


def test_a_busy_instrument_gets_its_stop_before_a_reload_drops_it(rig):
    sim, agent, heater = start_heater(rig, running=True)
    sim.fault("busy", on=b"\x01\x05", times=6)
    stop(heater)
    agent.settings["devices"] = []
    agent.reload_and_wait()
    assert sim.get("coil.0") == "0"


@pytest.mark.parametrize("change", ["address", "port"])
def test_a_reload_gives_no_stop_to_another_instrument(rig, change):
    sim, agent, heater = start_heater(rig, running=True, timeout=0.6)
    sim.fault("dead")
    since = stop(heater)
    heater.wait_offline()
    agent.settings["devices"][0][change] = 2 if change == "address" else rig.folder / "elsewhere"
    agent.reload()
    result = heater.wait_result(since=since, point="running")
    assert result["status"] in ("expired", "unknown") and "reloaded" in result["error"]


def test_a_stop_beside_a_wrong_value_is_not_accepted(rig):
    sim, _, heater = start_heater(rig, running=True)
    results = heater.set_many({"running": False, "p0": "much"})
    assert [result["status"] for result in results] == ["skipped", "rejected"]
    assert heater.set("p0", 1)["status"] == "ok" and sim.get("coil.0") == "1"
