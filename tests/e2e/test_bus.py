"""Several devices on one line: who is asked when."""

import fcntl
import itertools
import os
from datetime import datetime

from harness import PATIENCE, wait_until
from harness.shims import FakeClock

POINT = [{"name": "level", "register": 0}]


def seconds(state):
    return datetime.fromisoformat(state["time"].replace("Z", "+00:00")).timestamp()


def relink(link, target):
    """In one step, as udev does it."""
    fresh = link.with_suffix(".new")
    fresh.symlink_to(target)
    fresh.replace(link)


def eight(rig, **keys):
    sim = rig.simulator("comet-modbus@1-8", baud=38400)
    agent = rig.agent([sim.device(f"s{n}", address=n, **keys) for n in range(1, 9)])
    return sim, agent, [agent.device(f"s{n}").wait_online() for n in range(1, 9)]


def test_only_the_dead_one_of_eight_goes_offline_and_it_returns_afresh(rig):
    sim, agent, sensors = eight(rig, interval=0.5, timeout=0.8)
    sim.fault("dead", instrument=4)
    dead = sensors.pop(3).wait_offline()
    since = dead.mark()
    sensors[0].next_states(3)
    assert dead.states(since) == []
    sim.set(serial_number="12345678", instrument=4)
    sim.heal()
    dead.wait_online().meta(serial_number="12345678")
    assert all(sensor.availabilities() == ["online"] for sensor in sensors)
    assert agent.log.count("offline") == 1
    assert sim.stats()["overlaps"] == 0 and sim.stats()["least_silence"] >= 0.00175

    counters = rig.client.wait_latest(
        f"{agent.base}/diagnostics", lambda m: m.json["devices"]["s4"]["timeouts"] >= 3).json
    assert counters["devices"]["s1"]["exchanges"] > 3 and counters["devices"]["s1"]["reply_ms"] > 0
    assert counters["devices"]["s4"]["bad_frames"] == 0
    assert 0 < counters["buses"][sim.port]["load"] < 1


def test_readings_that_leave_together_are_all_states_and_in_order(rig):
    _, _, sensors = eight(rig, interval=1, timeout=5)
    wait_until(lambda: all(len(sensor.states()) >= 3 for sensor in sensors), "three rounds")
    for sensor in sensors:
        first, second, third = (state["seq"] for state in sensor.states()[:3])
        assert (second, third) == (first + 1, first + 2)


def test_a_dead_device_gets_a_twentieth_of_a_busy_bus(rig):
    sim, _, sensors = eight(rig, interval=0, timeout=0.3)
    sim.fault("dead", instrument=4)
    sensors[3].wait_offline()
    sim.clear()

    def probes():
        """For each, the times between which it was sent: the simulator may see it late."""
        return [(before.time, t.time) for before, t in itertools.pairwise(sim.traffic())
                if t.direction == ">" and t.data[0] == 4]

    wait_until(lambda: len(probes()) >= 2, "two probes", 60)
    (first, _), (_, second) = probes()[:2]
    assert second - first >= 19 * 0.3


def test_two_links_and_two_speeds_make_one_bus(rig):
    sim = rig.simulator("modbus@1", "modbus@2", "--baud", "1:19200", "--baud", "2:57600",
                        strict_baud=True, set={"1:holding.0": 1, "2:holding.0": 2})
    alias = rig.folder / "alias"
    alias.symlink_to(sim.link)
    sim.unplug()  # Until it returns, nothing tells that the two names mean one port.
    keys = {"interval": 0, "timeout": 5, "points": POINT}
    agent = rig.agent([sim.device("a", 1, baud=19200, **keys),
                       sim.device("b", 2, baud=57600, port=alias, **keys)])
    a, b = agent.device("a").wait_offline(), agent.device("b").wait_offline()
    sim.replug()
    assert {state["level"] for state in a.wait_online().next_states(20)} == {1}
    assert {state["level"] for state in b.wait_online().next_states(20)} == {2}
    assert sim.stats()["overlaps"] == 0 and "in use" not in agent.log


def test_a_link_that_leaves_a_locked_port_joins_the_bus_of_its_new_one(rig):
    locked = rig.simulator("modbus@1")
    sim = rig.simulator("modbus@1", "modbus@2", set={"holding.0": 7})
    alias = rig.folder / "alias"
    alias.symlink_to(locked.link)
    with open(os.open(locked.link, os.O_RDWR | os.O_NOCTTY), "rb") as port:
        fcntl.flock(port, fcntl.LOCK_EX)
        agent = rig.agent([sim.device("a", 1, interval=0.1, points=POINT, port=alias),
                           sim.device("b", 2, interval=0.1, points=POINT)])
        agent.wait_for_log("in use")
        agent.device("b").wait_online()
        relink(alias, sim.link)
        agent.device("a").wait_state(level=7)


def test_a_moved_link_takes_no_device_to_the_node_that_it_has_left(rig):
    left = rig.simulator("modbus@1", "modbus@2", set={"holding.0": 1})
    sim = rig.simulator("modbus@1", "modbus@2", set={"holding.0": 2})
    alias = rig.folder / "alias"
    alias.symlink_to(left.link)
    agent = rig.agent([sim.device("a", 1, interval=0.1, points=POINT),
                       sim.device("b", 2, interval=0.1, points=POINT, port=alias)])
    a, b = agent.device("a").wait_online(), agent.device("b")
    b.wait_state(level=1)
    relink(alias, sim.link)
    agent.reload()
    b.wait_state(level=2)
    a.next_states(2)
    assert {state["level"] for state in a.states()} == {2}


def test_two_links_that_part_at_a_replug_become_two_buses(rig):
    first = rig.simulator("modbus@1", "modbus@2", set={"holding.0": 1})
    second = rig.simulator("modbus@2", set={"holding.0": 2})
    alias = rig.folder / "alias"
    alias.symlink_to(first.link)
    agent = rig.agent([first.device("a", 1, interval=0.1, points=POINT),
                       first.device("b", 2, interval=0.1, points=POINT, port=alias)])
    agent.device("b").wait_state(level=1)
    relink(alias, second.link)
    first.unplug()
    agent.device("a").wait_offline()
    first.replug()
    agent.device("b").wait_state(level=2)
    assert agent.device("a").wait_online().next_states()[0]["level"] == 1


def test_polls_keep_to_their_grid(rig):
    sim = rig.simulator("modbus", baud=9600)  # A poll takes a sixth of the period.
    device = rig.agent([sim.device("it", interval=0.1, points=POINT)]).device("it")
    device.wait_online()

    def most_keep_one_phase():
        phases = [seconds(state) % 0.1 for state in device.next_states(30)]
        return max(sum((other - phase) % 0.1 < 0.03 for other in phases) for phase in phases) >= 18

    # Drift would spread every round evenly; a busy machine makes polls late only for a while.
    wait_until(most_keep_one_phase, "thirty polls on one grid", 120)


def test_a_bus_that_cannot_keep_up_says_so_once(rig):
    sim = rig.simulator("modbus@1-4", baud=9600)
    agent = rig.agent([sim.device(f"d{n}", address=n, interval=0.02, points=POINT)
                       for n in range(1, 5)])
    agent.wait_for_log("cannot keep up")
    agent.device("d4").next_states(10)
    assert agent.log.count("cannot keep up") == 1


def test_a_jump_of_the_system_clock_disturbs_nothing(rig):
    clock = FakeClock(rig.folder)
    sim = rig.simulator("modbus", baud=9600)
    agent = rig.agent([sim.device("it", interval=0.1, timeout=5, points=POINT)], env=clock.env)
    device = agent.device("it")
    start = seconds(device.wait_state())
    for offset in 86400, -86400:
        clock.set_offset(offset)
        device.wait_state(lambda state: abs(seconds(state) - start - offset) < 600)
        device.next_states(5)
    asked = [t.time for t in sim.traffic() if t.direction == ">"]
    assert len(asked) <= (asked[-1] - asked[0]) / 0.1 + 5
    assert all(b["seq"] == a["seq"] + 1 for a, b in itertools.pairwise(device.states()))
    assert device.availabilities() == ["online"]


def test_commands_for_dead_devices_do_not_end_the_polls_of_the_rest(rig):
    sim = rig.simulator("haake-dc50@1", baud=115200)
    agent = rig.agent([sim.device(f"d{n}", address=n, interval=0, timeout=0.2, command_expiry=600)
                       for n in (1, 2, 3)])
    for name in "d2", "d3":
        agent.device(name).wait_offline().send("running", "OFF")
    sim.clear()
    wait_until(lambda: b"ADR02" in sim.received() and b"ADR03" in sim.received(), "both tries")
    agent.device("d1").next_states(3)


def test_a_device_whose_link_has_moved_is_identified_afresh(rig):
    first = rig.simulator("comet-modbus@1", "comet-modbus@2", baud=115200)
    second = rig.simulator("comet-modbus@2", baud=115200, set={"serial_number": "12345678"})
    alias = rig.folder / "alias"
    alias.symlink_to(first.link)
    agent = rig.agent([first.device("a", 1), first.device("b", 2, port=alias)])
    agent.device("b").wait_online()
    relink(alias, second.link)
    agent.reload()
    agent.device("b").meta(serial_number="12345678")


def test_polls_go_on_under_a_flood_of_commands_beside_a_dead_device(rig):
    sim = rig.simulator("modbus@1", "modbus@2", baud=9600)
    order = [{"name": "order", "register": 1, "writable": True, "readable": False}]
    agent = rig.agent([
        sim.device("polled", 1, interval=0.2, timeout=5, points=POINT),
        sim.device("flooded", 2, write_gap=0, timeout=5, command_expiry=600, points=order + [
            {**order[0], "name": f"order{n}", "register": n} for n in range(2, 9)]),
        sim.device("dead", address=3, timeout=0.1, points=POINT)])
    flooded = agent.device("flooded")
    agent.device("polled").wait_online()
    agent.device("dead").wait_offline()
    for _ in range(25):
        rig.client.publish(f"{flooded.topic}/set",
                           {"id": "flood", **{f"order{n}": 1 for n in range(2, 9)}}, wait=False)
    wait_until(lambda: len(flooded.results()) >= 150, "most of the writes", 90)
    asked = [request[0] for request in sim.requests()]
    writes = [index for index, address in enumerate(asked) if address == 2]
    assert 1 in asked[writes[120]:writes[149]]


def test_the_diagnostics_tell_what_is_wrong(rig):
    sim = rig.simulator("modbus@1", "modbus@2", baud=115200, fault="2:corrupt")
    absent = rig.simulator("modbus", start=False)
    agent = rig.agent([sim.device("sound", 1, timeout=5, points=POINT),
                       sim.device("garbled", 2, timeout=0.2, points=POINT),
                       absent.device("unplugged", points=POINT)])
    first, second = rig.client.wait_count(f"{agent.base}/diagnostics", 2, timeout=PATIENCE + 12)
    assert second.json["uptime"] - first.json["uptime"] >= 9
    devices, buses = second.json["devices"], second.json["buses"]
    assert [devices[name]["online"] for name in ("sound", "garbled", "unplugged")] == [
        True, False, False]
    assert "no such port" in devices["unplugged"]["fault"] and not devices["sound"].get("fault")
    assert devices["garbled"]["bad_frames"] >= 2 and devices["sound"]["bad_frames"] == 0
    assert (buses[sim.port]["open"], buses[absent.port]["open"]) == (True, False)
