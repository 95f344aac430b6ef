"""The `modbus` codec's keys for instruments that keep their values in awkward ways."""

import json

import pytest


def simulator(rig, tcp=False, **keys):
    """Keys such as h5=7 set holding registers."""
    cells = {f"holding.{key[1:]}" if key[1:].isdigit() else key: keys[key] for key in keys}
    return rig.simulator("modbus", tcp=tcp, set=cells, unpaced=True, baud=115200, speed=0)


def start(rig, sim, points, **keys):
    entry = sim.device("d", **{"interval": 3600, "timeout": 5, "points": points, **keys})
    return rig.agent([entry]).device("d").wait_online()


def read(rig, sim, points, **keys):
    site = rig.configuration([sim.device("d", timeout=5, points=points, **keys)])
    reading = json.loads(site.cli("read", "d", status=0).stdout)
    del reading["time"]
    return reading


def written(sim):
    return [change.text.removeprefix("function ") for change in sim.changes()]


def test_a_power_of_ten_that_keeps_changing_is_read_with_its_value(rig):
    sim = simulator(rig, h71=-230, h75=0, rescale="71:75")
    points = [{"name": "power", "register": 71, "type": "s16", "scale_register": 75}]
    device = start(rig, sim, points, interval=0.02)
    assert {state["power"] for state in device.next_states(6)} == {-230}


@pytest.mark.parametrize("scale_register", [12, 606])
def test_a_write_obeys_the_power_of_ten_that_the_instrument_has_now(rig, scale_register):
    sim = simulator(rig, h10=251, **{f"h{scale_register}": 1})
    device = start(rig, sim, [{
        "name": "x", "register": 10, "type": "s16", "scale_register": scale_register,
        "exponent": {"scale": -1}, "writable": True, "decimals": 1, "min": -50, "max": 99}])
    device.wait_state(x=25.1)
    assert device.set("x", 30.5)["status"] == "ok"
    sim.set(f"holding.{scale_register}", 0)
    result = device.set("x", 40.5)
    assert result["status"] == "rejected" and "power of ten" in result["error"]
    assert device.set("x", 40)["status"] == "ok"
    assert written(sim) == ["6 holding.10 305", "6 holding.10 40"]


def test_sign_bits_listed_words_and_48_bits(rig):
    sim = simulator(rig, h0=0x1986, h78=5, h79=999, h80=2, h90=-1, h91=-1, h92=-2)
    assert read(rig, sim, [
        {"name": "battery", "register": 0, "bits": 8, "sign_bit": True},
        {"name": "total", "register": [80, 78]},
        {"name": "signed", "register": 90, "type": "s48"},
        {"name": "unsigned", "register": 90, "type": "u48"},
    ]) == {"battery": -6, "total": 2 * 65536 + 5, "signed": -2, "unsigned": 2**48 - 2}


def test_listed_words_are_read_round_a_register_that_is_missing(rig):
    sim = simulator(rig, h77=1, h78=5, h79="missing", h80=2)
    points = [{"name": "total", "register": [80, 78]}, {"name": "beside", "register": 77}]
    assert read(rig, sim, points) == {"total": 2 * 65536 + 5, "beside": 1}


def test_a_value_is_written_in_two_places_and_read_in_a_third(rig):
    sim = simulator(rig, shows="200:100")
    device = start(rig, sim, [{"name": "x", "register": 100, "type": "f32", "order": "cdab",
                               "write_register": [200, 300], "min": -40, "max": 180}])
    assert device.set("x", 25)["status"] == "ok"
    assert written(sim) == ["16 holding.200 0 16840", "16 holding.300 0 16840"]

    sim.set("holding.300", "locked")
    result = device.set("x", 30)
    assert result["status"] == "unknown" and "`write_register` at 300" in result["error"]


def test_codes_of_switches_choices_and_buttons(rig):
    sim = simulator(rig, h0=0x55, h1=12)
    device = start(rig, sim, [
        {"name": "relay", "register": 0, "on": [0xAA, 1], "off": 0x55, "writable": True},
        {"name": "mode", "register": 1, "writable": True, "choices": [
            {"name": "idle", "value": 0}, {"name": "heat", "value": [10, 11, 12]}]},
        {"name": "acknowledge", "register": 2, "type": "action", "value": 1},
        {"name": "wipe", "register": 2, "type": "action", "value": 99, "guarded": True},
        {"name": "pulse", "table": "coil", "register": 3, "type": "action"}])
    device.wait_state(relay=False, mode="heat")
    for point, value, status in [
            ("relay", True, "ok"), ("mode", "idle", "ok"), ("mode", "heat", "ok"),
            ("acknowledge", "PRESS", "acknowledged"), ("acknowledge", "PRESS", "acknowledged"),
            ("wipe", "PRESS", "rejected"), ("pulse", "PRESS", "acknowledged")]:
        assert device.set(point, value)["status"] == status
    assert written(sim) == ["6 holding.0 170", "6 holding.1 0", "6 holding.1 10", "6 holding.2 1",
                            "6 holding.2 1", "5 coil.3 1"]
    sim.set("holding.0", 7)
    device.refresh(relay=None)


def test_a_block_is_written_whole_from_a_fresh_read(rig):
    sim = simulator(rig, block="0x9003:3", h36867=1, h36868=2, h36869=3)
    device = start(rig, sim, [{"name": "x", "register": 0x9004, "writable": True}],
                   blocks=[{"register": 0x9003, "count": 3}])
    device.wait_state(x=2)
    sim.set("holding.36869", 33)
    assert device.set("x", 22)["status"] == "ok"
    assert written(sim) == ["16 holding.36867 1 22 33"]


UNLOCK_AND_COMMIT = {"before_write": [{"register": 50, "value": 1234}],
                     "after_write": [{"register": 51, "value": 1}]}
LEVEL = {"name": "level", "register": 0, "bits": 8, "writable": True}


@pytest.mark.parametrize("of_point, of_device", [(UNLOCK_AND_COMMIT, {}), ({}, UNLOCK_AND_COMMIT)])
def test_a_write_stands_between_an_unlock_and_a_commit(rig, of_point, of_device):
    sim = simulator(rig, unlock="50:1234", commit="51:1")
    device = start(rig, sim, [{**LEVEL, **of_point}], **of_device)
    sim.fault("busy", on=b"\x06\x00\x33", times=2)
    assert [device.set("level", 7)["status"] for _ in range(2)] == ["ok", "unchanged"]
    assert written(sim) == ["6 holding.50 1234", "6 holding.0 7", "6 holding.51 1"]
    assert sim.get("uncommitted") == "0"

    sim.clear()
    sim.set("holding.0", "locked")
    assert device.set("level", 8)["status"] == "refused"
    assert written(sim) == ["6 holding.50 1234"]


def test_a_write_begins_again_if_its_unlock_gets_no_answer(rig):
    sim = simulator(rig, unlock="50:1234", commit="51:1")
    device = start(rig, sim, [{**LEVEL, **UNLOCK_AND_COMMIT}], timeout=1)
    sim.fault("drop", on=b"\x01\x06\x00\x32", times=1)
    assert device.set("level", 7)["status"] == "ok"
    assert written(sim) == ["6 holding.50 1234", "6 holding.50 1234", "6 holding.0 7",
                            "6 holding.51 1"]


def test_a_value_whose_commit_was_lost_is_neither_ok_nor_unchanged(rig):
    sim = simulator(rig, commit="51:1")
    device = start(rig, sim, [{**LEVEL, **UNLOCK_AND_COMMIT}], timeout=1)
    sim.fault("ignore", on=b"\x06\x00\x33", times=1)
    result = device.set("level", 7)
    assert result["status"] == "unknown" and "`after_write` at 51" in result["error"]
    assert [device.set("level", 7)["status"] for _ in range(2)] == ["ok", "unchanged"]
    assert sim.get("uncommitted") == "0"


def test_a_limit_that_lapses_is_always_rewritten(rig):
    sim = simulator(rig, lapse="0:60")
    device = start(rig, sim, [{**LEVEL, "always_write": True}])
    for _ in range(2):
        assert sim.get("lapsed") == "1"
        assert device.set("level", 70)["status"] == "ok"
        assert sim.get("lapsed") == "0"
        sim.advance(61)


def test_without_merging_each_value_is_read_alone(rig):
    sim = simulator(rig, zeros_above=2, h0=5, h1=1, h2=2)
    points = [{"name": "short", "register": 0}, {"name": "long", "register": 1, "type": "u32"}]
    assert read(rig, sim, points) == {"short": 0, "long": 0}
    assert read(rig, sim, points, merge=False) == {"short": 5, "long": 65538}


@pytest.mark.parametrize("byte, field", [(2, "transaction id"), (6, "length"), (7, "unit id")])
def test_a_wrong_tcp_header_is_named_and_taken_if_lenient(rig, byte, field):
    sim = simulator(rig, tcp=True, mode="tcp", h0=5)
    sim.fault("corrupt", byte)
    points = [{"name": "x", "register": 0}]
    strict = rig.configuration([sim.device("d", mode="tcp", timeout=0.3, points=points)])
    complaint = strict.cli("read", "d").stderr
    assert field in complaint and "lenient" in complaint
    assert read(rig, sim, points, mode="tcp", lenient=True) == {"x": 5}


def test_a_point_with_its_own_interval_is_not_read_after_a_write(rig):
    sim = simulator(rig, h1=4)
    device = start(rig, sim, [LEVEL, {"name": "slow", "register": 1, "interval": 3600}],
                   interval=0.02)
    assert device.set("level", 7)["status"] == "ok"
    assert [state["slow"] for state in device.next_states(5)] == [4] * 5
    assert sim.received().count(bytes.fromhex("010300010001")) == 1


def test_a_reading_outside_a_read_only_range_is_null(rig):
    sim = simulator(rig, h0=6500, h1=132)
    points = [{"name": name, "register": register, "scale": 0.1, "max": 20}
              for register, name in enumerate(["wild", "sane"])]
    assert read(rig, sim, points) == {"wild": None, "sane": 13.2}


def test_a_thermostat_with_a_maker_is_announced(rig):
    sim = simulator(rig)
    device = start(rig, sim, [
        {"name": "temperature", "register": 0, "unit": "°C", "icon": "mdi:pool"},
        {"name": "target", "register": 1, "unit": "°C", "writable": True, "min": 5, "max": 30},
        {"name": "running", "register": 2, "type": "bool", "writable": True},
        {"name": "mode", "register": 3, "writable": True,
         "choices": [{"name": "eco", "label": "Save energy"}, "full_power"]},
    ], manufacturer="Acme", model="T100", thermostats=[
        {"name": "pool", "temperature": "temperature", "setpoint": "target", "power": "running",
         "preset": "mode", "can_cool": True}])
    device.meta(manufacturer="Acme", model="T100")
    climate = rig.client.wait_for("homeassistant/climate/+/d-pool/config").json
    assert (climate["min_temp"], climate["max_temp"]) == (5, 30) and "off" in climate["modes"]


def test_a_scaled_counter_that_is_all_ones_for_one_poll_is_not_published(rig):
    sim = simulator(rig, tcp=True, mode="tcp", h0=1, h1=0)
    points = [{"name": "energy", "register": 0, "type": "u32", "scale": 0.01, "counter": True}]
    device = start(rig, sim, points, mode="tcp", lenient=True, interval=0.02)
    sim.fault("reply", bytes.fromhex("0000 0000 0007 01 03 04 ffffffff"), times=1)
    device.next_states(5)
    assert b"\xff\xff\xff\xff" in sim.sent()
    assert {state["energy"] for state in device.states()} - {None} == {655.36}


def test_a_thermostats_power_is_a_run_switch(rig):
    sim = rig.simulator("modbus", baud=115200)
    points = [{"name": "level", "register": 0},
              {"name": "power", "register": 1, "on": 0xAA, "off": 0x55, "writable": True}]
    thermostat = {"temperature": "level", "setpoint": "level", "power": "power"}
    site = rig.configuration([sim.device("it", points=points, thermostats=[thermostat])])
    for _ in range(2):  # A stop is sent even if the machine shows as stopped.
        assert '"status":"ok"' in site.cli("write", "it", "power", "OFF", status=0).stdout
