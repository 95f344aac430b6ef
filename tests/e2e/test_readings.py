"""What a reading holds, and when one is published."""

import itertools

from harness import wait_until
from harness.transcript_player import rtu_frame


def start(rig, points, held=None, fault=None, **keys):
    sim = rig.simulator("modbus", baud=115200, set=held, fault=fault)
    keys = {"interval": 0.05, "timeout": 5, "write_gap": 0, "points": points, **keys}
    agent = rig.agent([sim.device("it", **keys)], start=False)
    return sim, agent.start().device("it").wait_online()


def reads_of(sim, register):
    return sum(request[1:4] == bytes([3, 0, register]) for request in sim.requests())


def wait_for_reads(sim, register, count):
    goal = reads_of(sim, register) + count
    wait_until(lambda: reads_of(sim, register) >= goal, f"{count} more reads")


def reply_with(*words):
    data = b"".join(word.to_bytes(2, "big") for word in words)
    return rtu_frame(bytes([1, 3, len(data)]) + data)


APART = [{"name": "level", "register": 0}, {"name": "mode", "register": 10, "setting": True}]
TOTAL = [{"name": "total", "register": 0, "type": "u32", "scale": 0.1, "counter": True}]


def test_a_busy_instrument_leaves_no_null(rig):
    _, device = start(rig, APART, fault="busy,every=2", settings_interval=0.1)
    device.next_states(5)
    assert all(None not in state.values() for state in device.states())


def test_a_lost_reply_leaves_no_null(rig):
    sim, device = start(rig, APART, timeout=0.6, settings_interval=600)
    sim.fault("drop", on=bytes([3, 0, 10]), times=1)
    sim.set("holding.10", 4)
    device.refresh(mode=4)
    assert all(None not in state.values() for state in device.states())


def test_a_setting_that_was_busy_for_long_is_read_at_the_next_poll(rig):
    sim, device = start(rig, APART, settings_interval=600)
    sim.fault("busy", on=bytes([3, 0, 10]))
    device.refresh(mode=None)
    sim.heal()
    device.wait_state(mode=0)


def test_a_counter_is_not_0_or_all_ones_for_one_poll(rig):
    sim, device = start(rig, TOTAL, held={"holding.1": 5000})
    for words in (0, 0), (0xFFFF, 0xFFFF):
        sim.fault("reply", reply_with(*words), times=1)
        wait_for_reads(sim, 0, 3)
        device.next_states(3)
    assert {state["total"] for state in device.states()} == {500, None}


def test_a_counter_that_was_reset_is_published(rig):
    sim, device = start(rig, TOTAL, held={"holding.1": 5000})
    sim.set("holding.1", 3)
    device.wait_state(total=0.3)


def test_a_counter_that_begins_at_0_is_read_twice_at_once(rig):
    sim, device = start(rig, TOTAL, interval=600)
    assert device.wait_state()["total"] == 0 and reads_of(sim, 0) == 2


def test_a_reading_outside_its_range_is_null(rig):
    sim, device = start(rig, [{"name": "level", "register": 0, "min": 10, "max": 20}])
    for raw, published in (10, 10), (21, None), (20, 20), (9, None):
        sim.set("holding.0", raw)
        device.wait_state(level=published)


def test_a_slow_point_keeps_its_interval_whatever_is_written(rig):
    points = [{"name": "level", "register": 0, "writable": True},
              {"name": "rare", "register": 10, "interval": 600},
              {"name": "slow", "register": 20, "interval": 0.5}]
    sim, device = start(rig, points)
    assert device.set("level", 1)["status"] == "ok"
    sim.set("holding.20", 2)
    device.wait_state(slow=2)
    assert reads_of(sim, 10) == 1
    assert all(None not in state.values() for state in device.states())
    sim.set("holding.10", 3)
    device.refresh(rare=3)


def test_a_fast_point_is_read_more_often_than_the_rest(rig):
    points = [{"name": "level", "register": 0}, {"name": "fast", "register": 10, "interval": 0.1}]
    sim, device = start(rig, points, interval=600)
    times = [state["time"] for state in device.next_states(4)]
    assert times == sorted(set(times)) and reads_of(sim, 0) == 1


def test_a_flood_of_gets_does_not_keep_alarms_from_being_read(rig):
    sim = rig.simulator("climate-cabinet", baud=9600)
    cabinet = rig.agent([sim.device("cabinet", timeout=5)]).device("cabinet").wait_online()

    def get():
        rig.client.publish(f"{cabinet.topic}/get", wait=False)

    for _ in range(10):
        get()
    cabinet.next_states()
    sim.set(alarm=398)
    wait_until(lambda: get() or cabinet.events(), "the alarm")


# ---- publish = "change" --------------------------------------------------------------------------

CHANGING = [{"name": "level", "register": 0, "scale": 0.1, "deadband": 0.2, "no_value": 999},
            {"name": "mode", "register": 1, "writable": True}]


def test_only_a_change_beyond_the_deadband_is_published(rig):
    sim, device = start(rig, CHANGING, held={"holding.0": 1}, publish="change")
    for raw in 2, 3, 4, 6, 999, 6:  # Each step is measured from what was last published.
        sim.set("holding.0", raw)
        wait_for_reads(sim, 0, 3)
    sim.set("holding.1", 1)
    device.wait_state(mode=1)
    states = device.states()
    assert [state["level"] for state in states] == [0.1, 0.4, None, 0.6, 0.6]
    assert all(b["seq"] == a["seq"] + 1 for a, b in itertools.pairwise(states))


def test_a_get_and_a_write_are_published_without_a_change(rig):
    sim, device = start(rig, CHANGING, publish="change", timeout=0.6, settle=0)
    assert device.refresh()["seq"] == 2
    sim.fault("ignore", on=b"\x01\x06", times=1)
    assert device.set("mode", 1)["status"] == "differs"
    assert device.wait_state(seq=3)["mode"] == 0


def test_max_silence_bounds_the_time_between_readings(rig):
    sim, device = start(rig, CHANGING, publish="change", max_silence=1)
    device.next_states(2)
    assert reads_of(sim, 0) > len(device.states())


def test_a_device_that_returns_publishes_a_reading_without_a_change(rig):
    sim, device = start(rig, CHANGING, publish="change")
    sim.unplug()
    device.wait_offline()
    sim.replug()
    device.wait_online()


def test_a_switch_that_flips_is_a_change(rig):
    points = [{"name": "pump", "table": "coil", "register": 0}]
    sim, device = start(rig, points, publish="change")
    sim.set("coil.0", 1)
    device.wait_state(pump=True)


def test_the_readings_of_a_fast_device_do_not_wait_for_a_batch(rig):
    _, device = start(rig, APART, interval=0.01)

    def all_came_at_once():  # Once is enough, since a busy machine only adds to it.
        messages = rig.client.wait_count(f"{device.topic}/state", 12, device.mark())
        return max(b.time - a.time for a, b in itertools.pairwise(messages)) < 0.04

    wait_until(all_came_at_once, "twelve readings without a pause of 50 ms")
