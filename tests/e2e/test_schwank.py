"""The Schwank CM-232 codec, from MQTT and the command line to the simulated controller."""

import csv
import io
import json
from datetime import datetime, timedelta, timezone

import pytest
from harness import wait_until

FAST = 921600
EVENING = "2026-12-18T20:31:00"  # A Friday: the night value is in force.
KEYS = [f"key_{1 << bit:04x}" for bit in range(16) if bit != 12]
COMBINATIONS = ["keys_par_menu", "keys_load_menu", "keys_save_menu", "keys_hold_zone"]
GUARDED = ["keypad_mask", *KEYS, *COMBINATIONS]
SUNDAYS = {"programs": [{"start": "08:30", "days": ["sun"], "mode": "frost"}]}
EASTER = {"holidays": [{"start": "2027-03-26", "end": "2027-03-30", "enabled": True}]}


def simulate(rig, **keys):
    return rig.simulator("schwank-cm232", baud=FAST, set={"clock": EVENING, **keys})


def start(rig, sim, **keys):
    device = sim.device("hall", **{"interval": 0.2, "write_gap": 0, "timeout": 5, **keys})
    return rig.agent([device], timezone="UTC").device("hall").wait_online()


def changes(sim):
    return [change.text for change in sim.changes()]


@pytest.fixture(scope="module")
def site(module_rig):
    sim = simulate(module_rig, model=4, zones=8)
    return sim, start(module_rig, sim, allow=GUARDED)


@pytest.fixture
def shared(site):
    """A Plus 4 with eight zones and everything allowed, as it came from the factory."""
    sim, hall = site
    sim.set(clock=EVENING, model=4, zones=8, holidays="00", commit_error=0, exception=0, busy=0,
            editing=0, sluggish=0, **{f"zone{zone}_mode": 0 for zone in range(1, 9)})
    sim.set("zone1_temperature", 12.5)
    hall.refresh(zone1_temperature=12.5)
    sim.clear()
    return site


def test_a_controller_is_recognised_and_read_without_being_changed(rig):
    sim = simulate(rig, model=1, zone1_temperature=12.5, zone2_sensor="broken")
    hall = start(rig, sim, settings_interval=0.2)
    hall.wait_state(outside_temperature=-3, zone1_temperature=12.5, zone2_temperature=None,
                    zone1_setpoint=15, zone1_mode="schedule", zone1_heating=True,
                    relay2_hours=70001, controller_name="TC Plus 1")
    meta = hall.meta(lambda meta: "zone3_mode" not in meta["points"])
    assert "ThermoControl Plus 1" in json.dumps(meta) and "relay3_hours" not in meta["points"]
    for point in GUARDED:
        assert hall.set(point, 0 if point == "keypad_mask" else "PRESS")["status"] == "rejected"
    assert hall.document("display")["segments"][:3] == [0x06, 0x5B, 0]
    hall.next_states(3)
    assert changes(sim) == []


@pytest.mark.parametrize("age", ["refuses", "ignores", "silent"])
def test_an_old_controller_works_without_clock_and_programs(rig, age):
    sim = simulate(rig, age=age)
    hall = start(rig, sim, timeout=0.2 if age == "silent" else 5)
    assert "clock" not in hall.wait_state(zone1_setpoint=15)
    assert hall.set("zone1_schedule", SUNDAYS)["status"] == "rejected"
    assert hall.set("zone1_target", 16)["status"] == "ok"


@pytest.mark.parametrize("zone", range(1, 9))
def test_each_setting_of_a_zone_reaches_its_register(shared, zone):
    sim, hall = shared
    settings = [("day_setpoint", 21.5, 0x2C, 215), ("night_setpoint", 12, 0x3C, 120),
                ("frost_setpoint", -3, 0x4C, 0xFFE2), ("target", 13.1, 0x3C, 131),
                ("mode", "frost", 0x1C, 1), ("mode", "night", 0x1C, 2), ("mode", "day", 0x1C, 3),
                ("mode", "schedule", 0x1C, 0), ("enabled", False, 0x0C, 0),
                ("enabled", True, 0x0C, 1)]
    for name, value, _, _ in settings:
        result = hall.set(f"zone{zone}_{name}", value)
        assert (result["status"], result["value"]) == ("ok", value)
    assert hall.set(f"zone{zone}_day_setpoint", 21.5)["status"] == "unchanged"
    assert changes(sim) == [f"register {row + 2 * (zone - 1):04X} = {word:04X}"
                            for _, _, row, word in settings]


def test_the_target_waits_for_the_controller_and_spares_the_frost_value(shared):
    sim, hall = shared
    sim.set(sluggish=1)
    for value in (16, 17, 18):
        assert hall.set("zone1_target", value)["status"] == "ok"
    sim.set(zone1_mode=1)
    result = hall.set("zone1_target", 21)
    assert result["status"] == "rejected" and "frost protection" in result["error"]
    assert len(changes(sim)) == 3


def test_limits_bind_every_way_to_a_warmer_zone(rig):
    sim = simulate(rig)
    hall = start(rig, sim, limits=[{"point": "zone1_target", "max": 22},
                                   {"point": "zone2_night_setpoint", "max": 17}])
    for point in ("zone1_target", "zone1_day_setpoint", "zone1_night_setpoint",
                  "zone1_frost_setpoint", "zone2_target"):
        assert hall.set(point, 22.1)["status"] == "rejected", point
    assert changes(sim) == []
    assert hall.set("zone2_target", 17)["status"] == "ok"


def test_keys_are_pressed_and_released(shared):
    sim, hall = shared
    for point in KEYS + COMBINATIONS + ["echo_test"]:
        assert hall.set(point)["status"] == "acknowledged"
    assert hall.set("keypad_mask", 0xFFBF)["status"] == "ok"
    expected = [f"{verb} {key[4:].upper()}" for key in KEYS for verb in ("key", "release")]
    for number in range(1, 5):
        expected += [f"combination {number:04X}", "release 0000"]
    assert changes(sim) == expected + ["register 0004 = FFBF"]


def test_a_press_whose_reply_is_lost_is_released_and_not_repeated(rig):
    sim = simulate(rig, mute_at=6, mute_count=1)
    hall = start(rig, sim, timeout=0.3, allow=["key_0010"])
    assert hall.set("key_0010")["status"] == "unknown"
    assert changes(sim)[:2] == ["key 0010", "release 0010"]
    assert changes(sim).count("key 0010") == 1


def test_the_clock_is_set_to_the_time_of_the_site(rig):
    sim = simulate(rig, clock="2008-03-19T09:15:00")
    agent = rig.agent([sim.device("hall", interval=0.2, timeout=5)], timezone="Asia/Tokyo")
    hall = agent.device("hall").wait_online()
    assert hall.wait_state()["clock_drift"] < -18 * 365 * 86400
    assert hall.set("sync_clock")["status"] == "acknowledged"
    hall.wait_state(lambda state: abs(state["clock_drift"]) <= 60)
    shown = datetime.fromisoformat(sim.get("clock") + "+09:00")
    assert abs(shown - datetime.now(timezone.utc)) < timedelta(minutes=2)


def test_what_get_gives_set_takes_on_any_zone(shared):
    sim, hall = shared
    full = {"programs": [{"start": f"{hour:02}:15", "days": ["mon", "sat"],
                          "mode": ["day", "night", "frost"][hour % 3]} for hour in range(19)]}
    assert hall.set("zone1_schedule", full)["status"] == "ok"
    for zone in range(2, 9):
        given = hall.document(f"zone{zone - 1}_schedule")
        assert given["programs"] == full["programs"]
        assert hall.set(f"zone{zone}_schedule", given)["status"] == "ok"
    assert sim.get("zone8_programs").startswith("0742000F0642004B")
    assert hall.set("holidays", EASTER)["status"] == "ok"
    assert sim.get("holidays") == "1A1E03031B1B" + "00" * 42 + "80"
    assert hall.set("holidays", hall.document("holidays"))["status"] == "unchanged"
    assert changes(sim) == ["programs"] * 8 + ["holidays"]


def test_a_wrong_document_stops_the_whole_command(shared):
    sim, hall = shared
    wrong = {"programs": [{"start": "25:00", "days": ["sun"], "mode": "day"}]}
    mode, schedule = hall.set_many({"zone1_mode": "day", "zone1_schedule": wrong})
    assert (mode["status"], schedule["status"]) == ("skipped", "rejected")
    assert "programs[0].start" in schedule["error"]
    assert changes(sim) == []


def test_every_commit_error_is_a_sentence(shared):
    sim, hall = shared
    documented = {
        ("sync_clock", "PRESS"): {0x81: "hour", 0x82: "minute", 0x83: "month is above",
                                  0x84: "no such day", 0x85: "year"},
        ("zone1_schedule", json.dumps(SUNDAYS)): {0x82: "minute", 0x84: "no days", 0x86: "inactive",
                                                  0x87: "same time", 0x88: "no such zone",
                                                  0x89: "keypad"},
        ("holidays", json.dumps(EASTER)): {0x83: "month is above", 0x84: "no such day",
                                           0x85: "year", 0x89: "keypad", 0x8A: "ends before"},
    }
    for (point, value), errors in documented.items():
        for code, words in errors.items():
            sim.set(commit_error=code)
            result = hall.set(point, value)
            assert result["status"] == "refused" and words in result["error"], result
    assert changes(sim) == []


def test_exceptions_are_refusals_and_busy_is_retried(shared):
    sim, hall = shared
    for code, words in {1: "function", 2: "no such register", 3: "value", 6: "busy"}.items():
        sim.set(exception=code)
        result = hall.set("zone1_mode", "day")
        assert result["status"] == "refused" and words in result["error"], result
    sim.set(exception=0, busy=3)
    assert hall.set("zone1_mode", "day")["status"] == "ok"
    assert changes(sim) == ["register 001C = 0003"]


def test_the_log_comes_in_pages_while_polls_and_commands_go_on(rig):
    sim = rig.simulator("schwank-cm232", baud=115200,
                        set={"clock": EVENING, "model": 4, "zones": 8, "log_records": 200})
    hall = start(rig, sim, interval=0.1)
    since = hall.mark()
    rig.client.publish(f"{hall.topic}/log/get")
    first = rig.client.wait_for(f"{hall.topic}/log", since=since)
    sim.set(log_add=1)
    assert hall.set("zone1_schedule", SUNDAYS)["status"] == "ok"
    last = rig.client.wait_for(f"{hall.topic}/log", lambda page: page.json["last"], since)

    pages = rig.client.all(f"{hall.topic}/log", since)
    assert [page.json["page"] for page in pages] == list(range(1, len(pages) + 1))
    assert max(len(page.payload) for page in pages) < 100_000
    records = [record for page in pages for record in page.json["records"]]
    assert [record["record"] for record in records] == list(range(200, 0, -1))
    states = rig.client.all(f"{hall.topic}/state", first.index)
    assert any(state.index < last.index for state in states)

    recent = hall.document("log", {"since": "2026-12-18T20:15:00Z"})["records"]
    assert [record["time"][11:16] for record in recent] == ["20:45", "20:30", "20:15"]


def test_documents_survive_a_bad_line(rig):
    sim = simulate(rig, log_records=6)
    sim.fault("echo")
    hall = start(rig, sim, timeout=0.5, echo=True)
    sim.fault("drop", times=1, on=b":020600F8")  # A word on its way to the staging area.
    assert hall.set("zone1_schedule", SUNDAYS)["status"] == "ok"
    sim.fault("lose-ack")
    assert hall.set("holidays", EASTER)["status"] == "ok"
    assert changes(sim) == ["programs", "holidays"]
    sim.fault("corrupt", 20, times=1, on=b":02031002")
    assert [record["record"] for record in hall.document("log")["records"]] == [6, 5, 4, 3, 2, 1]


def test_a_key_is_released_when_the_agent_stops(rig):
    sim = simulate(rig)
    agent = rig.agent([sim.device("hall", timeout=5, allow=["key_0010"])])
    hall = agent.device("hall").wait_online()
    sim.fault("late", 0.5, times=1, on=b":02060006")
    hall.send("key_0010", "PRESS")
    wait_until(sim.changes, "the press")
    agent.stop()
    assert changes(sim) == ["key 0010", "release 0010"]


@pytest.mark.parametrize("model, zones", [(1, 2), (2, 4), (4, 8)])
def test_the_log_as_csv(rig, model, zones):
    sim = simulate(rig, clock="2027-01-01T00:16:00", model=model, zones=zones,
                   outside_temperature=-200, **{f"zone{zones}_temperature": -3.0}, log_records=4)
    site = rig.configuration([sim.device("hall", timeout=5)], timezone="Europe/Berlin")
    rows = list(csv.DictReader(io.StringIO(
        site.cli("read", "hall", "log", "--csv", status=0).stdout)))
    assert [row["time"] for row in rows] == [
        f"2026-12-31T{time}:00.000Z" for time in ("23:15", "23:00", "22:45", "22:30")]
    assert {(row[f"zone{zones}_temperature"], row["outside_temperature"]) for row in rows} == {
        ("-3.0", "")}


def test_a_schedule_is_copied_on_the_command_line(rig):
    sim = simulate(rig, zone1_programs="050101FE")
    site = rig.configuration([sim.device("hall", timeout=5)])
    week = site.cli("read", "hall", "zone1_schedule", status=0).stdout
    assert json.loads(week)["programs"] == SUNDAYS["programs"]
    site.cli("write", "hall", "zone2_schedule", week, status=0)
    assert sim.get("zone2_programs") == sim.get("zone1_programs")


def test_a_schedule_is_copied_although_the_load_is_slow(rig):
    sim = simulate(rig, command_seconds=0.1, zone1_programs="050101FE")
    hall = start(rig, sim)
    assert hall.document("zone1_schedule") == SUNDAYS
    assert hall.set("zone2_schedule", SUNDAYS)["status"] == "ok"
    assert sim.get("zone2_programs") == sim.get("zone1_programs")
    hall.wait_state(zone2_sunday="08:30/frost", zone2_monday="none")


def test_a_logger_with_padded_records_is_read(rig):
    hall = start(rig, simulate(rig, log_padding=1, log_records=3))
    assert [record["record"] for record in hall.document("log")["records"]] == [3, 2, 1]


def test_a_day_and_the_holidays_are_lines_of_text(rig):
    hall = start(rig, simulate(rig, zones=3))
    for point, line in [("zone3_saturday", "08:00/day 12:30/frost"),
                        ("holiday_dates", "2027-03-26/2027-03-30")]:
        result = hall.set(point, line)
        assert (result["status"], result["value"]) == ("ok", line)
    assert hall.document("holidays") == EASTER
    assert {"start": "12:30", "days": ["sat"], "mode": "frost"} in hall.document(
        "zone3_schedule")["programs"]


def test_the_week_is_not_read_with_the_polls_or_after_another_write(rig):
    sim = simulate(rig)
    hall = start(rig, sim, settings_interval=0.2)
    hall.wait_state(zone2_friday="06:00/day 16:15/night")
    sim.clear()
    assert hall.set("zone1_mode", "day")["status"] == "ok"
    hall.next_states(5)
    load_of_clock, load_of_programs = b":020600F4", b":02060142"
    assert load_of_clock in sim.received() and load_of_programs not in sim.received()


def test_switching_a_zone_off_is_a_stop_that_outlasts_an_outage(rig):
    sim = simulate(rig)
    hall = start(rig, sim, interval=600, timeout=0.5, command_expiry=0.5, calendar=False)
    hall.wait_state(zone1_enabled=True)
    sim.fault("dead")
    since = hall.send("zone1_enabled", "OFF")
    hall.wait_offline()
    assert hall.set("zone1_day_setpoint", 18)["status"] == "expired"
    sim.heal()
    assert hall.wait_result(since=since, point="zone1_enabled", requested=False)["status"] == "ok"
    assert sim.get("zone1_enabled") == "0"
