"""The agent as a Sparkplug B edge node. All that any test's agent sends is held to the rules in
harness/sparkplug.py; those that need a situation of their own are here."""

import itertools
import json
import re
import time
from pathlib import Path

import pytest
from harness import ROOT, wait_until
from harness import sparkplug as spb
from harness.scripted import Scripted
from harness.sparkplug import Host, Tap, check_connection, encode, must, properties_of, written

QUICK = {"interval": 0.1, "settings_interval": 0.5, "write_gap": 0, "timeout": 5}
VERSIONS = pytest.mark.parametrize("version", ["3.1.1", "5"])


class Plant:
    """An agent behind a tapped relay, and a host."""

    def __init__(self, rig):
        self.rig = rig
        self.taps = []

    def tap(self, broker):
        self.taps.append(Tap(self.rig.relay(broker.port)))
        return self.taps[-1].relay.url

    def start(self, devices, **keys):
        self.host = Host(self.rig.client)
        self.entry = {"url": self.tap(self.rig.broker), "dialect": "sparkplug", "group": "plant",
                      "name": "scada", **keys}
        if "other_node" in keys:
            self.entry["url"] = [self.entry["url"], self.tap(self.entry.pop("other_node"))]
        self.relay, self.connections = self.taps[0].relay, self.taps[0].connections
        self.agent = self.rig.agent(devices, brokers=[self.entry])
        return self.host

    def start_bath(self, device=(), **keys):
        self.sim = self.rig.simulator("haake-dc50", baud=115200, set={"physics": "off"})
        host = self.start([self.sim.device("bath", **{**QUICK, **dict(device)})], **keys)
        if "primary_host" not in keys:
            host.wait("DBIRTH", "bath")
        return host

    def wait_for_fault(self, words):
        wait_until(lambda: words in (done := self.agent.cli("health")).stdout + done.stderr, words)

    def check(self):
        for tap in self.taps:
            for connection in tap.connections():
                check_connection(connection)


@pytest.fixture
def plant(rig):
    started = Plant(rig)
    yield started
    started.check()


@pytest.fixture(scope="module")
def bath(module_rig):
    started = Plant(module_rig)
    started.start_bath({"allow": ["trigger_alarm"],
                        "limits": [{"point": "temperature_setpoint", "min": -10, "max": 60}]})
    yield started
    started.check()


class Counter(Scripted):
    """Each reading has the next number."""

    def __init__(self):
        super().__init__(self._count)
        self.count = 0
        self.silent = False

    def _count(self, _request):
        self.count += not self.silent
        return None if self.silent else b"%d\r" % self.count

    def device(self, point="number", **keys):
        return {"name": "counter", "codec": "text", "port": self.port, "baud": 115200,
                "send_end": "\r", "reply_end": "\r", "interval": 0.02, "timeout": 2,
                "points": [{"name": point, "ask": "N", "expect": "{value}"}], **keys}

    def run_on(self, readings):
        goal = self.count + readings
        wait_until(lambda: self.count >= goal, f"reading {goal}")
        return goal


@pytest.fixture
def counter():
    with Counter() as instrument:
        yield instrument


def numbers(publications, historical=(False, True)):
    return {each.values["number"] for each in publications
            if each.values.get("number") is not None and each.historical in historical}


def wait_for_numbers(arrived, first, last):
    """`arrived` gives the publications that count."""
    __tracebackhide__ = True
    owed = set(range(first, last + 1))
    try:
        wait_until(lambda: owed <= numbers(arrived()), "every reading")
    except AssertionError:
        raise AssertionError(f"lost: {sorted(owed - numbers(arrived()))}") from None


# ---- Births, data and deaths ---------------------------------------------------------------------

def test_a_birth_describes_every_point(bath):
    birth = bath.host.wait("DBIRTH", "bath")
    metrics, values = birth.metrics, birth.values
    assert {name: (metrics[name].datatype, values[name]) for name in (
        "temperature", "running", "control_mode", "display_decimals", "trigger_alarm", "alarms",
        "Agent/Result")} == {
        "temperature": (spb.DOUBLE, 23.5), "running": (spb.BOOLEAN, True),
        "control_mode": (spb.STRING, "internal"), "display_decimals": (spb.DOUBLE, None),
        "trigger_alarm": (spb.BOOLEAN, False), "alarms": (spb.STRING, None),
        "Agent/Result": (spb.STRING, None)}
    assert properties_of(metrics["temperature_setpoint"]) == {
        "documentation": "Set point", "engUnit": "°C", "engLow": -10, "engHigh": 60,
        "readOnly": False}
    assert properties_of(metrics["control_mode"]) == {
        "documentation": "Controlling sensor", "options": "internal,external", "readOnly": True}
    assert "reset" not in metrics, "it is guarded, and cannot be read"
    assert not any(metric.HasField("alias") for metric in metrics.values())
    must(bath.connections()[0].subscriptions[Host.topic("DCMD", "+")] == 1,
         "message-flow-device-dcmd-subscribe")
    assert all(each.topic.startswith("spBv1.0/") for each in bath.host.client.messages)


def test_data_goes_by_exception(plant):
    host = plant.start_bath()
    since = host.mark()
    plant.sim.clear()
    wait_until(lambda: plant.sim.received().count(b"T1") >= 4, "more polls")
    plant.sim.set(external_sensor="off")
    data = host.wait("DDATA", "bath", lambda each: not each.historical, since)
    must(data.values == {"external_temperature": None}, "topics-ddata-payload",
         "operational-behavior-data-publish-dbirth-change", "principles-rbe-recommended")
    must(not any(each.type == "NDATA" for each in host.all()),
         "operational-behavior-data-publish-nbirth-change")


def test_seq_wraps(plant, counter):
    host = plant.start([counter.device(interval=0.01)])
    host.wait("DDATA", "counter", lambda each: each.payload.seq == 0)
    assert [each.type for each in host.all()].count("NBIRTH") == 1


def test_a_rebirth_repeats_every_birth_ahead_of_any_data(plant, counter):
    sim = plant.rig.simulator("haake-dc50", baud=115200)
    host = plant.start([counter.device(), sim.device("bath", **QUICK)], commands=False)
    host.wait("DBIRTH", "bath"), host.wait("DBIRTH", "counter")
    for _ in range(3):
        birth = host.rebirth()
        host.wait("DDATA", "counter", since=birth.index)
        must([each.type for each in host.all(birth.index)[:3]] == ["NBIRTH", "DBIRTH", "DBIRTH"],
             "operational-behavior-data-commands-rebirth-action-1",
             "operational-behavior-data-commands-rebirth-action-2", "payloads-dbirth-order")
    wait_for_numbers(host.all, 2, counter.count)
    assert [list(each.subscriptions) for each in plant.connections()] == [[Host.topic("NCMD")]]


def test_other_node_commands_cause_no_birth(bath):
    since = bath.host.mark()
    for payload in (b"\xff", b"", encode(written(spb.REBIRTH, False)),
                    encode(written(spb.REBIRTH, "true")),
                    encode(written("Node Control/Reboot", True))):
        bath.host.send(None, payload)
    bath.agent.wait_for_log("ignoring an NCMD: the payload is not Sparkplug B")
    bath.host.set("bath", "cooling", True)
    assert "NBIRTH" not in [each.type for each in bath.host.all(since)]


def test_a_silent_instrument_dies_and_is_born_again(plant):
    host = plant.start_bath({"timeout": 0.6, "command_expiry": 1})
    plant.sim.fault("dead")
    death = host.wait("DDEATH", "bath")
    must(not death.metrics, "operational-behavior-device-ddeath")
    report = host.wait_json(None, "Agent/Report",
                            since=host.send("bath", encode(written("temperature_setpoint", 30))))
    assert (report["device"], report["result"]["status"]) == ("bath", "expired")
    birth = host.rebirth()
    since = host.mark()
    plant.sim.heal()
    assert host.wait("DBIRTH", "bath", since=birth.index).index >= since
    assert plant.sim.changes() == []


def test_changed_points_bring_a_new_birth_and_a_removed_device_dies(plant, counter):
    host = plant.start([counter.device()])
    host.wait("DDATA", "counter")
    plant.agent.settings["devices"] = [counter.device("total")]
    plant.agent.reload_and_wait()
    birth = host.wait("DBIRTH", "counter", since=host.wait("DDEATH", "counter").index)
    assert birth.values["total"] > 0 and "number" not in birth.values
    host.wait("DDATA", "counter", lambda each: "total" in each.values, birth.index)
    plant.agent.settings["devices"] = [counter.device(name="other")]
    plant.agent.reload_and_wait()
    host.wait("DDEATH", "counter", since=birth.index), host.wait("DBIRTH", "other")
    assert len(plant.connections()) == 1


@VERSIONS
def test_it_announces_its_death_before_it_leaves(plant, version):
    host = plant.start_bath(version=version)
    plant.agent.stop()
    plant.taps[0].wait_disconnected()
    connection, = plant.connections()
    must(connection.publications[-1].type == "NDEATH", "payloads-ndeath-will-message-publisher",
         "operational-behavior-edge-node-intentional-disconnect-ndeath")
    must(connection.last_types == [spb.PUBLISH, spb.DISCONNECT],
         "operational-behavior-edge-node-intentional-disconnect-packet")
    assert host.wait("NDEATH").values == {"bdSeq": 0}


# ---- bdSeq ---------------------------------------------------------------------------------------

def test_bdseq_counts_each_connect_through_outages_and_restarts(plant):
    host = plant.start_bath()

    def is_born(bdseq):
        host.wait("NBIRTH", predicate=lambda birth: birth.values["bdSeq"] == bdseq)

    plant.agent.kill()
    assert host.wait("NDEATH").values == {"bdSeq": 0}
    plant.agent.start()
    is_born(1)
    plant.agent.restart()
    is_born(2)
    since = plant.agent.log_mark()
    plant.rig.broker.stop()
    plant.agent.wait_for_log("connection lost", since)
    plant.rig.broker.start()
    plant.agent.wait_for_log("connected to", since)
    wills = [each.will.values["bdSeq"] for each in plant.connections()]
    must(wills[:3] == [0, 1, 2] and wills[3] > 2, "topics-nbirth-bdseq-increment")


def test_bdseq_is_not_spent_while_the_broker_cannot_be_reached(rig):
    broker = rig.new_broker(start=False)
    agent = rig.agent(brokers=[{"url": broker.url, "dialect": "sparkplug", "group": "plant"}])
    agent.wait_for_log("refused")
    agent.restart().wait_for_log("refused")
    agent.stop()
    host = Host(rig.new_client(broker.start()))
    agent.start()
    assert host.wait("NBIRTH").values["bdSeq"] == 0


@pytest.mark.parametrize("stored, used, warns", [
    ("041\n", 42, False), ("255\n", 0, False), ("", 0, True), ("256\n", 0, True),
    ("a long line of something else\n", 0, True)])
def test_bdseq_goes_on_from_its_file(plant, stored, used, warns):
    host = plant.start([])
    host.wait("NBIRTH")
    plant.agent.stop()
    file = plant.agent.state_dir / "bdseq-lab-scada"
    file.write_text(stored)
    for expected in used, used + 1:
        since = host.mark()
        plant.agent.restart()
        assert host.wait("NBIRTH", since=since).values["bdSeq"] == expected
    assert file.read_text().startswith(f"{used + 1:03}\n")
    assert plant.agent.log.count("bdSeq begins again") == warns


def test_a_file_that_cannot_be_written_does_not_stop_the_node(plant):
    host = plant.start([])
    host.wait("NBIRTH")
    plant.agent.stop()
    file = plant.agent.state_dir / "bdseq-lab-scada"
    file.unlink()
    file.mkdir()
    since = host.mark()
    plant.agent.start().wait_for_log("cannot keep bdSeq")
    host.wait("NBIRTH", since=since)


# ---- Commands ------------------------------------------------------------------------------------

@pytest.mark.parametrize("fields, value", [
    ({"double_value": 21.5}, 21.5),
    ({"double_value": 20.115}, 20.12),  # In binary it is just below the tie.
    ({"float_value": 20.005, "datatype": spb.FLOAT}, 20.01),
    ({"double_value": 1e-7}, 0),
    ({"int_value": 22}, 22),
    ({"long_value": 23, "datatype": spb.UINT32}, 23),
    ({"int_value": 256 - 3, "datatype": spb.INT8}, -3),
    ({"int_value": 2**32 - 4, "datatype": spb.INT16}, -4),
    ({"int_value": 2**32 - 5, "datatype": spb.INT32}, -5),
    ({"long_value": 2**64 - 6, "datatype": spb.INT64}, -6),
    ({"string_value": "24,5"}, 24.5),
])
def test_a_number_is_written_and_comes_back_as_data(bath, fields, value):
    since = bath.host.mark()
    result = bath.host.command("bath", {"name": "temperature_setpoint", **fields})
    assert (result["status"], result["value"]) == ("ok", value)
    bath.host.wait("DDATA", "bath", lambda each: each.values.get("temperature_setpoint") == value,
                   since)


def setpoint(**fields):
    return encode({"name": "temperature_setpoint", **fields})


REJECTED = {
    "out of range: allowed is -10.00 to 60.00": setpoint(double_value=60.01),
    "out of range": setpoint(double_value=1e300),
    "finite": setpoint(double_value=float("nan")),
    "not a number": setpoint(boolean_value=True),
    "needs one value": setpoint(is_null=True, double_value=0),
    "one value": setpoint(double_value=20, int_value=30),
    "one value: a number": setpoint(datatype=spb.DOUBLE),
    "not of its data type": setpoint(datatype=spb.FLOAT, int_value=30),
    "too large for its data type": setpoint(datatype=spb.INT8, int_value=256 + 30),
    "needs its data type": setpoint(int_value=2**32 - 5),
    "historical": setpoint(double_value=30, is_historical=True),
    "NUL": setpoint(string_value="3\x000"),
    "no aliases": encode({"alias": 7, "double_value": 30}),
    "needs its name": encode(written("running\0not", True)),
    "twice": encode(written("running", True), written("running", False)),
    "guarded": encode(written("reset", True)),
    "read-only": encode(written("temperature", 30)),
    "an action takes true": encode(written("trigger_alarm", False)),
    "no metrics": b"",
    "not Sparkplug B": setpoint(double_value=30)[:-1],
    "Sparkplug B": b'{"running":true}',
    "is not Sparkplug": b"\x12\x0c\x0a\x07running\x72\x01x",  # A string in the boolean's field.
    "more than 64 metrics": b"\x12\x00" * 65,
    "too many fields": b"\x12\x00" * 130000,
    "larger than 256 KB": setpoint(string_value="1" * 300000),
}


@pytest.mark.parametrize("error", REJECTED)
def test_a_bad_command_is_rejected_and_reaches_no_instrument(bath, error):
    bath.sim.clear()
    result = bath.host.wait_json("bath", "Agent/Result",
                                 since=bath.host.send("bath", REJECTED[error]))
    assert result["status"] == "rejected" and error in result["error"]
    assert b"W " not in bath.sim.received()


def test_several_metrics_are_one_command(plant):
    host = plant.start_bath()

    def statuses(*metrics):
        since = host.send("bath", encode(*metrics))
        return [host.wait_json("bath", "Agent/Result", lambda result: result["point"] == name,
                               since)["status"] for name in (each["name"] for each in metrics)]

    start = written("running", True)
    assert statuses(start, written("temperature_setpoint", 999)) == ["skipped", "rejected"]
    assert plant.sim.changes() == []
    assert statuses(written("temperature_setpoint", 30), start) == ["ok", "ok"]


def test_a_command_for_an_unknown_device_is_answered_by_the_node(bath):
    report = bath.host.wait_json(None, "Agent/Report",
                                 since=bath.host.send("oven", setpoint(double_value=30)))
    assert (report["device"], report["result"]["status"]) == ("oven", "rejected")


@VERSIONS
def test_a_retained_command_is_not_run(plant, version):
    Host(plant.rig.client).send("bath", setpoint(double_value=44), retain=True)
    host = plant.start_bath(version=version)
    assert host.set("bath", "temperature_setpoint", 30)["status"] == "ok"
    assert len(plant.sim.changes()) == 1


def test_a_command_that_the_network_has_held_up_expires(plant):
    host = plant.start_bath({"command_expiry": 1})
    plant.relay.hold()
    since = host.send("bath", setpoint(double_value=44))
    wait_until(lambda: plant.relay.is_holding(b"DCMD"), "the command")
    time.sleep(1.1)
    plant.relay.heal()
    assert host.wait_json("bath", "Agent/Result", since=since)["status"] == "expired"
    assert plant.sim.changes() == []


def test_true_runs_an_action(bath):
    bath.sim.clear()
    assert bath.host.set("bath", "trigger_alarm", True)["status"] == "acknowledged"
    assert bath.sim.received().count(b"W AL") == 1


def test_an_alarm_is_a_string_which_later_births_repeat(plant):
    host = plant.start_bath()
    plant.sim.set(flags="000010000000")
    alarm = host.wait_json("bath", "alarms")
    assert (alarm["event_type"], alarm["flag"]) == ("alarm", "level_alarm")
    birth = host.wait("DBIRTH", "bath", since=host.rebirth().index)
    assert json.loads(birth.values["alarms"]) == alarm


def test_a_document_is_fetched_and_written_as_a_string(plant):
    sim = plant.rig.simulator("climate-cabinet", baud=115200)
    host = plant.start([sim.device("cabinet", **QUICK)])
    host.wait("DBIRTH", "cabinet")
    since = host.send("cabinet", encode(written("Agent/Get", "program1")))
    program = host.wait_json("cabinet", "program1", since=since)
    assert host.set("cabinet", "program2", json.dumps(program))["status"] in ("ok", "unchanged")
    assert host.set("cabinet", "Agent/Get", "program9")["status"] == "rejected"


# ---- The outbox ----------------------------------------------------------------------------------

@VERSIONS
def test_what_went_into_a_dead_connection_follows_as_history(plant, counter, version):
    # Paho 1.3.14 waits out `keepalive` for the swallowed heartbeat before it subscribes again.
    host = plant.start([counter.device()], version=version, keepalive=5)
    host.wait("DDATA", "counter")
    plant.relay.swallow()
    first = counter.run_on(5)
    last = counter.run_on(20)
    plant.relay.cut()
    counter.run_on(20)
    plant.relay.heal()
    wait_for_numbers(host.all, 2, counter.run_on(5))
    assert set(range(first, last)) <= numbers(host.all(), historical=[True])
    current = [each.values["number"] for each in host.all() if numbers([each], [False])]
    assert current == sorted(current)


def test_no_stored_reading_is_lost_to_a_kill(plant, counter):
    host = plant.start([counter.device()])
    host.wait("DDATA", "counter")
    plant.relay.swallow()
    last = counter.run_on(20)
    counter.run_on(100)  # At least two seconds; a reading is stored after half of one.
    plant.agent.kill()
    plant.relay.heal()
    plant.agent.start()
    wait_for_numbers(host.all, 2, last)


def store_readings(plant, counter, **keys):
    """Stops the agent with readings in its outbox. Returns the first and the last."""
    plant.start([counter.device(**keys)]).wait("DDATA", "counter")
    plant.relay.cut()
    stored = counter.run_on(2), counter.run_on(10)
    counter.run_on(2)
    plant.agent.stop()
    plant.relay.heal()
    return stored


def test_the_history_of_an_offline_device_waits_for_its_birth(plant, counter):
    first, last = store_readings(plant, counter, timeout=0.6)
    counter.silent = True
    since = plant.host.mark()
    plant.agent.start().wait_for_log("counter: offline")
    plant.host.wait("NBIRTH", since=since)
    plant.host.wait_json(None, "Agent/Report", since=plant.host.send("oven", b""))
    assert not any(each.device for each in plant.host.all(since))
    counter.silent = False
    wait_for_numbers(plant.host.all, first, last)


@pytest.mark.parametrize("keys, device", [({"point": "total"}, "counter"), ({"name": "new"}, None)])
def test_history_that_has_lost_its_metric_arrives_as_json(plant, counter, keys, device):
    first, last = store_readings(plant, counter)
    plant.agent.settings["devices"] = [counter.device(**keys)]
    plant.agent.start()
    for number in range(first, last + 1):
        report = plant.host.wait_json(device, "Agent/Report",
                                      lambda report: report["reading"].get("number") == number)
        assert report["device"] == "counter"


def test_a_birth_that_is_too_large_for_the_broker_leaves_no_gap(plant, counter):
    plant.rig.broker = plant.rig.new_broker("max_packet_size 1000")
    sim = plant.rig.simulator("haake-dc50", baud=115200)
    host = plant.start([counter.device(), sim.device("bath", **QUICK)], version="5")
    plant.agent.wait_for_log("refuses messages on spBv1.0/plant/DBIRTH/lab/bath")
    wait_for_numbers(host.all, 2, counter.run_on(10))
    assert not any(each.device == "bath" for each in host.all())


def test_a_result_that_is_too_large_for_the_broker_does_not_hold_up_readings(plant, counter):
    plant.rig.broker = plant.rig.new_broker("max_packet_size 400")
    host = plant.start([counter.device()], version="5")
    host.wait("DDATA", "counter")
    host.send("counter", encode(written("x" * 250, 1)))
    plant.agent.wait_for_log("refuses messages on spBv1.0/plant/DDATA/lab/counter")
    first = counter.count

    def a_hundred_in_a_row_are_live():  # The topic pauses once, and a busy machine makes some late.
        live = numbers(host.all(), historical=(False,))
        return any(live.issuperset(n + i for i in range(100)) for n in live if n > first)

    wait_until(a_hundred_in_a_row_are_live)
    wait_for_numbers(host.all, first, counter.count)
    # A reading that gets through before the first retry ends the warning, which then comes again.
    assert plant.agent.log.count("refuses messages") <= 2


def test_a_subscription_confirms_readings_where_the_heartbeat_is_forbidden(plant, counter):
    # After the hang-up, Paho 1.3.14 lets no subscription pass for `keepalive`.
    host = plant.start([counter.device()], keepalive=5)
    record, subscriptions = plant.relay.allows, []

    def forbid_unsubscribe(data):
        subscriptions.extend(re.findall(rb"\x82.\0.\0.spBv1.0/plant/NCMD", data, re.S))
        return b"\0\x09heartbeat" not in data and record(data)

    plant.relay.allows = forbid_unsubscribe
    wait_until(lambda: len(subscriptions) > plant.relay.connections, "a repeated subscription")
    wait_for_numbers(host.all, 2, counter.count)


# ---- The primary host ----------------------------------------------------------------------------

def test_it_is_born_only_once_its_primary_host_is_online(plant):
    host = plant.start_bath(primary_host="scada")
    plant.wait_for_fault('waiting for the primary host "scada": it has published no STATE')
    host.state(True, host="other")
    host.client.publish("spBv1.0/STATE/scada", "ONLINE", retain=True)
    plant.wait_for_fault("not the JSON of Sparkplug 3.0")
    must(not host.all(), "message-flow-edge-node-birth-publish-phid-wait",
         "message-flow-edge-node-birth-publish-phid-wait-id")
    host.state(False, 2000)
    plant.wait_for_fault("it is offline")
    must(not host.all(), "message-flow-edge-node-birth-publish-phid-wait-online")
    host.send("bath", setpoint(double_value=44))
    host.send(None, encode(written(spb.REBIRTH, True)))
    host.state(True, 1999)
    plant.wait_for_fault("older than the one before")
    must(not host.all(), "message-flow-edge-node-birth-publish-phid-wait-timestamp")
    host.state(True, 2000)
    assert "primary host" in host.wait_json("bath", "Agent/Result")["error"]
    assert plant.sim.changes() == []
    connection, = plant.connections()
    must(connection.subscriptions["spBv1.0/STATE/scada"] == 1,
         "operational-behavior-primary-application-state-with-multiple-servers-state-subs")

    host.state(False, 1999)
    assert host.set("bath", "temperature_setpoint", 30)["status"] == "ok"
    must("NDEATH" not in [each.type for each in host.all()],
         "operational-behavior-edge-node-termination-host-offline-timestamp")


@VERSIONS
def test_nothing_is_given_up_while_the_primary_host_is_away(plant, counter, version):
    host = plant.start([counter.device()], primary_host="scada", version=version)
    counter.run_on(10)
    host.state(True, 1000)
    host.wait("DDATA", "counter", lambda each: not each.historical)

    plant.relay.hold()  # The agent goes on sending, since it does not know yet.
    host.state(False, 1000)
    left = host.client.wait_for("spBv1.0/STATE/scada", lambda state: not state.json["online"]).index
    counter.run_on(20)
    plant.relay.heal()
    must(host.wait("NDEATH").values == {"bdSeq": 0},
         "message-flow-edge-node-birth-publish-phid-offline")
    plant.wait_for_fault("it is offline")
    first, second = plant.connections()
    must(first.disconnect_reason is not None,
         "operational-behavior-edge-node-termination-host-offline")
    must(not second.publications, "operational-behavior-edge-node-birth-sequence-wait",
         "operational-behavior-edge-node-termination-host-offline-reconnect")

    last = counter.run_on(40)
    counter.run_on(2)
    plant.agent.restart()
    plant.wait_for_fault("it is offline")
    back = host.mark()
    host.state(True, 2000)
    wait_for_numbers(lambda: [each for each in host.all() if not left < each.index < back], 2, last)


def test_it_follows_the_primary_host_from_node_to_node(plant, counter):
    other = plant.rig.new_broker()
    second = Host(plant.rig.new_client(other))
    second.state(True, 5000)
    first = plant.start([counter.device()], primary_host="scada", other_node=other)
    second.wait("DDATA", "counter")
    assert "NBIRTH" not in [each.type for each in first.all()]

    first.state(True, 1000)
    since = second.mark()
    second.state(False, 5000)
    birth = first.wait("NBIRTH")
    death = second.wait("NDEATH", since=since)
    must(birth.values["bdSeq"] == death.values["bdSeq"] + 1,
         "operational-behavior-primary-application-state-with-multiple-servers-walk")
    must(plant.taps[1].connections()[-1].disconnect_reason is not None,
         "operational-behavior-primary-application-state-with-multiple-servers-single-server")
    wait_for_numbers(lambda: itertools.chain(first.all(), second.all()), 2, counter.run_on(5))


# ---- Configuration -------------------------------------------------------------------------------

@pytest.mark.parametrize("keys, error", [
    ({"group": None}, "`group`"), ({"group": "a/b"}, "without + / or #"),
    ({"group": "STATE"}, "cannot be STATE"), ({"node": "#"}, "`node` must be"),
    ({"primary_host": "+"}, "`primary_host` must be"), ({"node": ""}, "`node`"),
    ({"qos": 1}, "`qos` does not apply"), ({"retain": True}, "`retain` does not apply"),
    ({"discovery": True}, "`discovery` does not apply"), ({"base": "a"}, "`base` does not apply"),
    ({"dialect": "native"}, 'unknown key "group"')])
def test_a_wrong_key_is_named(rig, keys, error):
    agent = rig.configuration()
    agent.settings["brokers"][0].update({"dialect": "sparkplug", "group": "plant", **keys})
    done = agent.cli("check")
    assert done.returncode != 0 and error in done.stderr


def test_only_this_dialect_loads_protobuf_and_it_runs_beside_another(rig):
    agent = rig.agent().wait_online()
    maps = Path(f"/proc/{agent.pid}/maps")
    assert not re.search("libprotobuf|sparkplug.so", maps.read_text())
    agent.settings["brokers"].append(
        {"url": rig.broker.url, "dialect": "sparkplug", "group": "Werk Süd", "node": "line 1"})
    agent.reload_and_wait()
    rig.client.wait_for("spBv1.0/Werk Süd/NBIRTH/line 1")
    assert "libprotobuf-c" in maps.read_text()


def test_the_example_in_the_manual_works(rig):
    sim = rig.simulator("haake-dc50")
    agent = rig.agent(start=False)
    example = re.search(r"```\n(site.*?)```", (ROOT / "docs/sparkplug.md").read_text(), re.S)[1]
    example = re.sub(r'"mqtt://[^"]*"', f'"{rig.broker.url}"', example)
    example = re.sub(r'"/dev/[^"]*"', f'"{sim.port}"', example)
    agent.config_path.write_text(f'state_dir = "{agent.state_dir}";\n{example}')
    agent.start()
    assert Host(rig.client).wait("DBIRTH", "bath").values["temperature"] > 0
