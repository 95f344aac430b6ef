"""The rules of docs/commands.md, on a bath and on a declared Modbus device."""

import pytest
from harness import wait_until

LIMIT = [{"point": "temperature_setpoint", "min": -20, "max": 60}]


def start_bath(rig, **keys):
    sim = rig.simulator("haake-dc50", baud=115200, speed=0)
    agent = rig.agent([sim.device("bath", **{"interval": 0.2, "write_gap": 0, **keys})])
    return sim, agent, agent.device("bath").wait_online()


def written(sim):
    return [change.text for change in sim.changes()]


def statuses(results):
    return [result["status"] for result in results]


@pytest.fixture(scope="module")
def shared_bath(module_rig):
    return start_bath(module_rig, limits=LIMIT, settle=0.2, allow=["autostart"])


@pytest.fixture
def sim(shared_bath):
    shared_bath[0].heal()
    shared_bath[0].clear()
    return shared_bath[0]


@pytest.fixture
def bath(shared_bath, sim):
    return shared_bath[2]


def test_a_write_is_read_back_and_shown_before_its_result(bath, sim):
    since = bath.mark()
    result = bath.set("temperature_setpoint", " -5,1\n")
    assert {**result, "time": ""} == {
        "time": "", "id": None, "point": "temperature_setpoint", "status": "ok",
        "requested": -5.1, "value": -5.1}
    assert written(sim) == ["W S0 -5.10"]
    assert bath.states(since)[-1]["temperature_setpoint"] == -5.1


def test_a_value_that_is_there_is_not_written_again(bath, sim):
    assert bath.set("temperature_setpoint", 31)["status"] == "ok"
    assert bath.set("temperature_setpoint", "31.004")["status"] == "unchanged"
    assert written(sim) == ["W S0 31.00"]


def test_unchanged_is_decided_by_a_fresh_read(bath, sim):
    assert bath.set("setpoint_f2", 32)["status"] == "ok"
    sim.set(setpoint_f2=40)
    assert bath.set("setpoint_f2", 32)["status"] == "ok"
    assert float(sim.get("setpoint_f2")) == 32


def test_start_and_stop_are_always_sent(bath, sim):
    assert statuses(bath.set("running", word) for word in ("ON", "ON", "OFF", "OFF")) == ["ok"] * 4
    assert written(sim) == ["W GO", "W GO", "W ST", "W ST"]


@pytest.mark.parametrize("point, value, cause", [
    ("temperature_setpoint", "", "empty"),
    ("temperature_setpoint", "1,000", "ambiguous"),
    ("temperature_setpoint", "25\rW GO", "not a number"),
    ("temperature_setpoint", b"\xff\xfe", "not a number"),
    ("temperature_setpoint", "60.005", "-20.00 to 60.00"),
    ("setpoint_f1", "61", "-20.00 to 60.00"),
    ("temperature", "20", "read-only"),
    ("no_such", "1", "unknown point"),
    ("reset", "PRESS", "guarded"),
    ("running", "maybe", "ON, OFF"),
])
def test_a_bad_command_never_reaches_the_wire(bath, sim, point, value, cause):
    result = bath.set(point, value)
    assert result["status"] == "rejected" and cause in result["error"]
    bath.next_states()
    assert b"W " not in sim.received()


def test_an_allowed_guarded_point_is_written(bath, sim):
    assert bath.set("autostart", "ON")["status"] == "ok"
    assert written(sim) == ["W ZA 1"]


def test_several_points_are_all_checked_first(bath, sim):
    results = bath.set_many({"running": True, "temperature_setpoint": 99, "cooling": False})
    assert statuses(results) == ["skipped", "rejected", "skipped"]
    assert written(sim) == []


def test_several_points_are_written_in_order(bath, sim):
    results = bath.set_many({"setpoint_f3": 33, "running": False, "display_decimals": 2})
    assert statuses(results) == ["ok", "ok", "acknowledged"]
    assert written(sim) == ["W S3 33.00", "W ST", "W NS 2"]


def test_several_points_end_at_the_first_failure(bath, sim):
    sim.fault("reply", b"!\r\n", on=b"W S3")
    results = bath.set_many({"setpoint_f3": 34, "running": True})
    assert statuses(results) == ["refused", "skipped"]
    assert b"W GO" not in sim.received()


def test_a_command_for_an_unknown_device_is_answered(shared_bath):
    result = shared_bath[1].device("nobody").set("running", "ON")
    assert result["status"] == "rejected" and "no such device" in result["error"]


def test_a_get_for_an_unknown_document_is_answered(bath):
    since = bath.mark()
    bath.client.publish(f"{bath.topic}/temperature/get")
    assert bath.wait_result(since=since, point="temperature")["status"] == "rejected"


def test_get_reads_the_settings_now(rig):
    sim, _, bath = start_bath(rig, settings_interval=3600)
    sim.set(deviation_f1=12.25)
    bath.refresh(deviation_f1=12.25)


def test_a_read_only_device_takes_nothing(rig):
    sim, _, bath = start_bath(rig, read_only=True)
    assert "read_only" in bath.set("running", "OFF")["error"]
    assert all("write" not in point["access"] for point in bath.meta()["points"].values())
    assert written(sim) == []


def test_write_gap_spaces_writes_and_never_delays_a_stop(rig):
    sim, _, bath = start_bath(rig, write_gap=3, command_expiry=30)
    assert bath.set("temperature_setpoint", 30)["status"] == "ok"
    since = bath.send("temperature_setpoint", 31)
    bath.send("running", "OFF")
    bath.wait_result(since=since, point="temperature_setpoint", status="ok")
    first, stop, second = sim.changes()
    assert [stop.text, second.text] == ["W ST", "W S0 31.00"]
    assert second.time - first.time >= 3


def test_a_stop_is_never_undone_by_an_older_start(rig):
    sim, _, bath = start_bath(rig, write_gap=600)
    bath.set("temperature_setpoint", 30)
    bath.client.publish(f"{bath.topic}/set", {"temperature_setpoint": 31, "running": True})
    since = bath.send("running", "OFF")
    bath.wait_result(since=since, point="running", requested=False, status="ok")
    assert written(sim)[1:] == ["W S0 31.00", "W GO", "W ST"]


def test_a_slider_writes_its_last_value_and_polls_go_on(rig):
    sim, _, bath = start_bath(rig, write_gap=0.5)
    since = bath.mark()
    values = []

    def slide_until_polled():
        for _ in range(10):
            values.append((3000 + len(values)) / 100)
            bath.send("temperature_setpoint", values[-1], wait=False)
        return len(values) >= 100 and len({state["time"] for state in bath.states(since)}) > 2

    wait_until(slide_until_polled, "polls while the slider moves")
    bath.wait_result(since=since, requested=values[-1], status="ok")
    bath.client.wait_count(f"{bath.topic}/result", len(values), since)  # A flood's may come late.
    results = statuses(bath.results(since))
    assert len(results) == len(values) and set(results) == {"ok", "superseded"}
    assert written(sim)[-1] == f"W S0 {values[-1]:.2f}"
    assert len(written(sim)) == results.count("ok")


def test_a_full_queue_rejects_but_takes_a_stop(rig):
    sim, agent, bath = start_bath(rig, command_expiry=600)
    sim.unplug()
    bath.wait_offline()
    since = bath.mark()
    for number in range(70):
        bath.client.publish(f"{bath.topic}/set",
                            {"id": f"n{number}", "setpoint_f1": 1, "setpoint_f2": 2}, wait=False)
    bath.send("running", "OFF")
    bath.set("no_such", 1)
    assert [r["error"] for r in bath.results(since)[:-1]] == [
        "the device's command queue is full"] * 12
    agent.restart()

    def expired():
        return {(r["id"], r["point"]) for r in bath.results(since) if r["status"] == "expired"}

    wait_until(lambda: len(expired()) == 2 * 64 + 1, "the expiries")


def test_a_command_waits_for_an_offline_device_and_is_written_once(rig):
    sim, _, bath = start_bath(rig, timeout=0.2, command_expiry=60)
    sim.fault("dead")
    bath.wait_offline()
    since = bath.send("temperature_setpoint", 44)
    sim.clear()
    wait_until(lambda: len(sim.requests()) >= 2, "tries")
    sim.heal()
    assert bath.wait_result(since=since)["status"] == "ok"
    assert written(sim) == ["W S0 44.00"]


def test_an_expired_command_is_never_written(rig):
    sim, _, bath = start_bath(rig, timeout=0.2, command_expiry=1)
    sim.fault("dead")
    bath.wait_offline()
    result = bath.set("running", "ON")
    assert result["status"] == "expired" and "no reply" in result["error"]
    sim.heal()
    bath.wait_online().next_states(2)
    assert written(sim) == []


def test_waiting_commands_expire_when_another_instrument_answers(rig):
    sim, _, bath = start_bath(rig, timeout=0.2, command_expiry=60)
    sim.fault("dead")
    bath.wait_offline()
    since = bath.send("running", "ON")
    bath.set("no_such", 1)
    sim.set(version="DC50:2.00-01/05")
    sim.heal()
    result = bath.wait_result(since=since, point="running")
    assert result["status"] == "expired" and "identity" in result["error"]
    assert written(sim) == []


def test_a_lost_acknowledgement_is_settled_by_reading_back(rig):
    sim, _, bath = start_bath(rig, timeout=0.3, settle=0.2, allow=["trigger_alarm"])
    sim.fault("lose-ack")
    assert bath.set("temperature_setpoint", 45)["status"] == "ok"
    sim.fault("ignore", on=b"W S0", times=1)
    result = bath.set("temperature_setpoint", 46)
    assert (result["status"], result["value"]) == ("differs", 45)
    sim.fault("lose-ack")
    assert bath.set("trigger_alarm")["status"] == "unknown"
    bath.next_states(2)
    assert written(sim) == ["W S0 45.00", "W AL"]


def test_a_stop_of_the_agent_finishes_the_write_under_way(rig):
    sim, agent, bath = start_bath(rig, timeout=10)
    sim.fault("late", 2.5, on=b"W S0")
    since = bath.send("temperature_setpoint", 47)
    wait_until(sim.changes, "the write")
    agent.restart()
    assert bath.wait_result(since=since)["status"] == "ok"


def test_several_points_wait_for_all_their_gaps_before_the_first_is_written(rig):
    sim, _, bath = start_bath(rig, write_gap=600, command_expiry=2)
    assert bath.set("setpoint_f2", 30)["status"] == "ok"
    assert statuses(bath.set_many({"setpoint_f1": 31, "setpoint_f2": 32})) == ["expired"] * 2
    assert written(sim) == ["W S2 30.00"]


def test_a_value_that_was_overtaken_during_a_failed_try_is_not_written(rig):
    sim, _, bath = start_bath(rig, timeout=1, interval=600, command_expiry=60)
    sim.fault("drop", on=b"R SW", times=1)
    sim.clear()
    since = bath.send("temperature_setpoint", 90)
    wait_until(lambda: b"R SW" in sim.received(), "the read before the write")
    bath.send("temperature_setpoint", 25)
    bath.wait_result(since=since, requested=25, status="ok")
    assert written(sim) == ["W S0 25.00"]


def test_the_settings_are_read_after_a_write_even_when_polling_flat_out(rig):
    sim, _, bath = start_bath(rig, interval=0, settings_interval=3600)
    sim.set(deviation_f1=12.25)
    assert bath.set("setpoint_f2", 30)["status"] == "ok"
    bath.wait_state(deviation_f1=12.25)


def test_a_flood_of_gets_leaves_room_for_a_write(rig):
    _, _, bath = start_bath(rig, command_expiry=60)
    for _ in range(100):
        bath.client.publish(f"{bath.topic}/get", wait=False)
    assert bath.set("setpoint_f2", 30)["status"] == "ok"


def test_a_queue_has_48_places_for_any_command_16_more_for_writes_and_8_for_stops(rig):
    sim = rig.simulator("haake-dc50", fault="dead")
    agent = rig.agent([sim.device("bath", timeout=60, command_expiry=600)]).wait_online()
    bath = agent.device("bath")
    for leaf, payload, places in [("get", "", 48),
                                  ("set", {"setpoint_f1": 1, "setpoint_f2": 2}, 16),
                                  ("running/set", "OFF", 8)]:
        since = bath.mark()
        for _ in range(places):
            bath.client.publish(f"{bath.topic}/{leaf}", payload)
        bath.set("no_such", 1)
        assert len(bath.results(since)) == 1
        bath.client.publish(f"{bath.topic}/{leaf}", payload)
        bath.set("no_such", 1)
        assert bath.results(since)[1]["error"] == "the device's command queue is full"


def test_a_get_has_a_result_only_if_it_fails(rig):
    sim = rig.simulator("schwank-cm232", baud=115200, set={"log_records": 2})
    hall = rig.agent([sim.device("hall", timeout=0.6, interval=600)]).device("hall").wait_online()

    def failure_of(leaf, query=""):
        since = hall.mark()
        hall.client.publish(f"{hall.topic}/{leaf}", query)
        return hall.wait_result(since=since)["status"]

    hall.refresh()
    hall.document("log")
    assert failure_of("log/get", {"since": "the flood"}) == "rejected"
    assert len(hall.results()) == 1
    sim.fault("reply", b":02830279\r\n", on=b":02030FFC")  # The log's first request.
    assert failure_of("log/get") == "refused"
    sim.heal()
    sim.fault("drop", on=b":020310")  # Its records.
    assert failure_of("log/get") == "unknown"
    sim.fault("dead")
    assert failure_of("get") == "expired"


def test_a_document_is_not_echoed_in_its_result(rig):
    sim = rig.simulator("schwank-cm232", baud=115200)
    hall = rig.agent([sim.device("hall", timeout=5)]).device("hall").wait_online()
    easter = {"start": "2027-03-26", "end": "2027-03-30", "enabled": True}
    result = hall.set("holidays", {"holidays": [easter]})
    assert (result["status"], result["requested"]) == ("ok", None)


def test_the_guards_hold_on_the_command_line_too(rig):
    sim = rig.simulator("haake-dc50", baud=115200, speed=0)
    site = rig.configuration([sim.device("bath"), sim.device("locked", read_only=True,
                                                             port=rig.folder / "elsewhere")])
    assert "guarded" in site.cli("write", "bath", "reset", "PRESS", status=1).stdout
    assert "read_only" in site.cli("write", "locked", "running", "ON", status=1).stdout
    assert sim.received() == b""
