"""Every result is true, also of an instrument that lags, is busy, or mishears."""

import time
from datetime import datetime, timezone

import pytest
from harness import wait_until
from harness.scripted import Scripted

WRITE = b"\x01\x06"
POINTS = [
    {"name": "level", "register": 0, "writable": True},
    {"name": "pump", "register": 1, "bit": 0, "writable": True},
    {"name": "fan", "register": 1, "bit": 1, "writable": True},
    {"name": "limit", "register": 2, "writable": True, "always_write": True},
]
LIMIT = [{"point": "temperature_setpoint", "max": 60}]


def start(rig, codec="modbus", **keys):
    sim = rig.simulator(codec, baud=115200, speed=0)
    points = {"points": POINTS} if codec == "modbus" else {}
    keys = {"interval": 0.2, "timeout": 5, "write_gap": 0, **points, **keys}
    return sim, rig.agent([sim.device("it", **keys)]).device("it").wait_online()


def statuses(results):
    return [result["status"] for result in results]


def test_on_and_off_are_both_ok_on_an_instrument_that_lags(rig):
    sim, device = start(rig, settle=30, command_expiry=60)
    sim.fault("show-late", 1)
    since = device.send("pump", "ON")
    wait_until(sim.changes, "the first write")
    device.send("pump", "OFF")
    device.wait_result(since=since, requested=False)
    assert statuses(device.results(since)) == ["ok", "ok"]
    assert sim.get("holding.1") == "0"


def test_polls_go_on_while_a_write_settles(rig):
    sim, device = start(rig, settle=60, timeout=0.6)
    sim.fault("ignore", on=WRITE, times=1)
    since = device.send("level", 5)
    wait_until(lambda: WRITE in sim.received(), "the write")
    device.next_states(3)
    assert device.results(since) == []
    sim.set("holding.0", 5)
    assert device.wait_result(since=since)["status"] == "ok"


def test_a_write_does_not_undo_its_neighbour_that_has_not_shown_yet(rig):
    sim, device = start(rig, settle=30)
    sim.fault("show-late", 1)
    assert statuses(device.set_many({"pump": True, "fan": True})) == ["ok", "ok"]
    assert sim.get("holding.1") == "3"


def test_the_state_after_a_write_is_dated_at_its_read_back(rig):
    _, bath = start(rig, "haake-dc50", interval=600)
    before = datetime.now(timezone.utc)
    assert bath.set("temperature_setpoint", 33)["status"] == "ok"
    state = next(state for state in bath.states() if state["temperature_setpoint"] == 33)
    assert datetime.fromisoformat(state["time"].replace("Z", "+00:00")) >= before


def test_a_write_that_leaves_a_value_beyond_the_limits_is_sent_once_more(rig):
    sim, bath = start(rig, "haake-dc50", limits=LIMIT, settle=0.2)
    sim.fault("lose", b".", on=b"W S0", times=1)
    assert bath.set("temperature_setpoint", 1.2)["status"] == "ok"
    assert len(sim.changes()) == 2 and bath.events() == []


def test_a_value_that_stays_beyond_the_limits_is_an_event(rig):
    sim, bath = start(rig, "haake-dc50", limits=LIMIT, settle=0.2)
    sim.fault("lose", b".", on=b"W S0")
    result = bath.set("temperature_setpoint", 1.2)
    assert (result["status"], result["value"]) == ("differs", 120) and "limits" in result["error"]
    event = bath.wait_event(event_type="beyond_limits", point="temperature_setpoint", value=120)
    assert "120.00" in event["text"] and sim.received().count(b"W S0") == 2


def test_a_busy_instrument_is_asked_again_and_written_once(rig):
    sim, device = start(rig)
    sim.fault("busy", on=WRITE, times=3)
    assert device.set("level", 5)["status"] == "ok"
    assert len(sim.changes()) == 1


def test_a_write_that_may_have_been_carried_out_is_not_repeated(rig):
    sim, device = start(rig, timeout=0.6, settle=0.5)
    sim.fault("ignore", on=WRITE, times=1)
    assert device.set("level", 5)["status"] == "differs"
    assert sum(request.startswith(WRITE) for request in sim.requests()) == 1


def test_a_limit_that_lapses_is_always_written(rig):
    sim, device = start(rig)
    assert statuses(device.set("limit", 9) for _ in range(2)) == ["ok", "ok"]
    assert sum(request.startswith(WRITE) for request in sim.requests()) == 2


def test_a_lost_write_is_not_confirmed_by_the_value_that_it_was_to_renew(rig):
    sim, device = start(rig, timeout=0.6)
    sim.fault("drop", on=WRITE, times=1)
    assert device.set("limit", 9)["status"] == "ok"
    sim.fault("ignore", on=WRITE, times=1)
    assert device.set("limit", 9)["status"] == "unknown"


def test_a_write_that_a_stop_has_undone_is_not_ok(rig):
    points = [{**POINTS[1], "run_switch": True}, POINTS[2]]
    sim, device = start(rig, points=points, settle=2)
    sim.set("holding.1", 1)
    sim.fault("show-late", 1.5)
    since = device.send("fan", "ON")
    wait_until(sim.changes, "the first write")
    time.sleep(0.5)  # For so long the fan will show as on.
    assert device.set("pump", "OFF")["status"] == "ok"
    result = device.wait_result(since=since, point="fan")
    assert (result["status"], sim.get("holding.1")) in [("differs", "0"), ("ok", "2")]


@pytest.mark.parametrize("unheard", [b"SAVE", b"SET 5"])
def test_a_value_whose_later_step_was_not_taken_is_neither_ok_nor_unchanged(rig, unheard):
    held, unanswered = [b"0"], [unheard]

    def answer(request):
        if request.startswith(b"SET "):
            held[0] = request[4:]
        if request in unanswered:
            return unanswered.clear()
        return (held[0] if request == b"GET" else b"OK") + b"\r"

    level = {"name": "level", "ask": "GET", "expect": "{value}", "min": 0, "max": 9, "write": [
        {"send": "SET {value}", "expect": "OK"}, {"send": "SAVE", "expect": "OK"}]}
    with Scripted(answer) as line:
        agent = rig.agent([{"name": "it", "codec": "text", "port": line.port, "send_end": "\r",
                            "interval": 0.2, "timeout": 0.6, "settle": 0, "points": [level]}])
        device = agent.device("it").wait_online()
        assert device.set("level", 5)["status"] == "unknown"
        assert statuses(device.set("level", 5) for _ in range(2)) == ["ok", "unchanged"]


def test_a_thermostat_is_switched_on_by_its_mode(rig):
    _, bath = start(rig, "haake-dc50")
    assert bath.set("running", "heat")["value"] is True
    assert bath.set("cooling", "heat")["status"] == "rejected"


def test_the_state_never_shows_a_value_that_was_only_asked_for(rig):
    sim, device = start(rig, timeout=0.6, settle=0.3)
    sim.fault("ignore", on=WRITE, times=1)
    assert device.set("level", 5)["status"] == "differs"
    device.next_states()
    assert {state["level"] for state in device.states()} == {0}


def test_a_value_that_is_known_to_differ_is_written_without_a_read(rig):
    sim, device = start(rig, interval=600)
    sim.clear()
    assert device.set("level", 5)["status"] == "ok"
    assert sim.received().startswith(WRITE)


def test_a_thermostat_that_can_cool_is_switched_on_by_its_mode(rig):
    _, bath = start(rig, "haake-dc50")
    assert bath.set("running", "heat_cool")["value"] is True


def test_a_point_that_has_not_been_read_yet_is_read_before_it_is_written(rig):
    sim = rig.simulator("modbus", baud=115200, set={"holding.2": 7})
    points = [POINTS[0], {"name": "speed", "register": 2, "writable": True}]
    site = rig.configuration([sim.device("it", timeout=5, merge=False, points=points)])
    assert '"unchanged"' in site.cli("write", "it", "speed", 7, status=0).stdout
    assert WRITE not in sim.received()
