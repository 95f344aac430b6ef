"""Commands on their way from a broker: late ones, retained ones, copies, and huge ones."""

import re
import resource
import time
from pathlib import Path

import pytest
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

from harness import wait_until

UNSUBSCRIBE = 0xA2


def start_bath(rig, brokers, site="lab", name="bath", **keys):
    sim = rig.simulator("haake-dc50", baud=115200, set={"running": 0})
    device = sim.device(name, **{"interval": 0.1, "write_gap": 0, "timeout": 5, **keys})
    agent = rig.agent([device], site=site, client=rig.client, brokers=brokers)
    agent.base = brokers[0].get("base", agent.base)
    return sim, agent, agent.wait_online().device(name).wait_online()


def with_properties(**values):
    properties = Properties(PacketTypes.PUBLISH)
    for name, value in values.items():
        setattr(properties, name, value)
    return properties


# ---- Age


def hold_for(relay, seconds, send):
    relay.hold()
    since = send()
    wait_until(lambda: relay.is_holding(b"/set"), "the command to be held")
    time.sleep(seconds)  # The command's age is the subject.
    relay.heal()
    return since


@pytest.mark.parametrize("interval, keys", [(0.1, {}), (3600, {}), (0.1, {"qos": 0}),
                                            (0.1, {"qos": 2})], ids=["busy", "idle", "0", "2"])
def test_a_start_that_the_network_has_held_expires_and_a_stop_runs(rig, interval, keys):
    relay = rig.relay()
    sim, _, bath = start_bath(rig, [{"url": relay.url, **keys}], interval=interval,
                              command_expiry=3)
    since = hold_for(relay, 3.2, lambda: bath.send("running", "ON"))
    assert bath.wait_result(since=since)["status"] == "expired"
    assert sim.changes() == []

    wait_until(lambda: bath.set("running", "ON")["status"] == "ok", "a start in time")
    since = hold_for(relay, 3.2, lambda: bath.send("running", "OFF"))
    assert bath.wait_result(since=since)["status"] == "ok"
    assert relay.connections == 1


def count_heartbeats(relay):
    beats = []
    relay.allows = lambda piece: piece[0] == UNSUBSCRIBE and beats.append(piece) or True
    return beats


def test_an_idle_link_keeps_commands_young_without_publishing(rig):
    relay = rig.relay()
    beats = count_heartbeats(relay)
    _, _, bath = start_bath(rig, [{"url": relay.url}], interval=3600, command_expiry=3)
    wait_until(lambda: len(beats) >= 4, "more than `command_expiry` of silence")
    assert bath.set("temperature_setpoint", 31)["status"] == "ok"
    assert max(map(len, beats)) < 20


@pytest.mark.parametrize("commands", [True, False])
def test_the_heartbeat_comes_thrice_in_a_command_expiry_and_only_for_commands(rig, commands):
    relay, times = rig.relay(), []
    relay.allows = lambda piece: b"heartbeat" in piece and times.append(time.monotonic()) or True
    start_bath(rig, [{"url": relay.url, "commands": commands}], interval=3600, command_expiry=1.5)
    if commands:  # Once is enough, since a busy machine only adds to it.
        wait_until(lambda: any(0.45 < b - a < 0.7 for a, b in zip(times, times[1:])), "heartbeats")
    else:
        time.sleep(2)  # The link's idle time is the subject.
        assert times == []


def test_a_refused_reply_or_last_result_is_only_logged(rig):
    (rig.folder / "acl").write_text("topic readwrite #\nuser agent\ntopic deny mine\n"
                                    "topic deny ninepin/lab/bath/result/last\ntopic readwrite #\n")
    rig.broker = rig.new_broker(f"acl_file {rig.folder}/acl\nmax_queued_messages 1000")
    _, agent, bath = start_bath(rig, [{"url": rig.broker.url, "version": "5", "username": "agent"}])
    rig.new_client(version=5).publish(f"{bath.topic}/temperature_setpoint/set", "31",
                                      properties=with_properties(ResponseTopic="mine"))
    bath.wait_result(status="ok")
    for topic in "mine", f"{bath.topic}/result/last":
        agent.wait_for_log(f"refuses messages on {topic}:")
    agent.cli("health", status=0)


def test_a_dead_broker_does_not_age_the_commands_of_another(rig):
    other = rig.relay(rig.new_broker().port)
    _, agent, bath = start_bath(rig, [{"url": rig.broker.url}, {"url": other.url}], interval=3600,
                                command_expiry=3)
    agent.wait_for_log(f"connected to {other.url}")
    beats = count_heartbeats(other)
    wait_until(lambda: beats, "it to be idle")
    other.swallow()
    since = rig.client.mark()
    rig.client.wait_count("ninepin/lab/status", 4, since)  # These stand in for the heartbeat.
    assert bath.set("temperature_setpoint", 31)["status"] == "ok"


def test_a_dead_broker_does_not_age_the_commands_of_one_at_qos_0(rig):
    other = rig.relay(rig.new_broker().port)
    _, agent, bath = start_bath(rig, [{"url": rig.broker.url, "qos": 0}, {"url": other.url}],
                                interval=3600, command_expiry=3)
    agent.wait_for_log(f"connected to {other.url}")
    beats = count_heartbeats(other)
    wait_until(lambda: beats, "it to be idle")
    other.swallow()
    time.sleep(5)  # The link's idle time is the subject.
    assert bath.set("temperature_setpoint", 31)["status"] == "ok"


def test_a_message_expiry_counts_while_the_command_waits_for_the_bus(rig):
    sim, _, bath = start_bath(rig, [{"url": rig.broker.url, "version": "5"}], timeout=10)
    asker = rig.new_client(version=5)
    sim.fault("late", 3, times=1)
    time.sleep(0.5)  # Longer than the device's interval, so that the slow step has begun.
    asker.publish(f"{bath.topic}/temperature_setpoint/set", "31",
                  properties=with_properties(MessageExpiryInterval=1))
    assert bath.wait_result()["status"] == "expired"
    assert sim.changes() == []
    asker.publish(f"{bath.topic}/temperature_setpoint/set", "32",
                  properties=with_properties(MessageExpiryInterval=60))
    assert bath.wait_result(requested=32)["status"] == "ok"


def test_a_server_keep_alive_is_obeyed(rig):
    # With a limit of 10 against the client's 600, Mosquitto 2.0.21 hangs up within two seconds.
    rig.broker = rig.new_broker("max_keepalive 400")
    relay = rig.relay()
    relay.alter = lambda piece: piece.replace(b"\x13\x01\x90", b"\x13\x00\x04")  # In the CONNACK.
    beats = count_heartbeats(relay)
    rig.agent(brokers=[{"url": relay.url, "version": "5", "keepalive": 600, "commands": False}])
    wait_until(lambda: len(beats) >= 3, "packets on an idle link")
    assert relay.connections == 1


# ---- Retained commands


def test_a_retained_start_that_a_bridge_passes_on_as_live_is_rejected(rig):
    cloud = rig.new_broker()
    rig.new_client(cloud).publish("ninepin/lab/bath/running/set", "ON", retain=True)
    relay = rig.relay(cloud.port)
    relay.cut()
    rig.broker = rig.new_broker(f"connection cloud\naddress 127.0.0.1:{relay.port}\n"
                                "topic ninepin/# in 1\nnotifications false\nrestart_timeout 1")
    sim, _, bath = start_bath(rig, [{"url": rig.broker.url, "version": "5",
                                     "reject_retained": True}])
    relay.heal()
    result = bath.wait_result(point="running")
    assert result["status"] == "rejected" and "reject_retained" in result["error"]
    assert sim.changes() == []
    assert bath.set("running", "ON")["status"] == "ok"


def test_without_the_key_a_live_retained_command_runs_with_one_warning(rig):
    _, agent, bath = start_bath(rig, [{"url": rig.broker.url, "version": "5"}])
    for value in 31, 32:
        since = bath.send("temperature_setpoint", value, retain=True)
        assert bath.wait_result(since=since)["status"] == "ok"
    assert agent.log.count("was published as retained") == 1


# ---- Several agents and several brokers


@pytest.mark.parametrize("keys", [{}, {"retain": False}], ids=["claims", "no claims"])
def test_on_a_shared_base_only_the_owner_answers(rig, keys):
    broker = {"url": rig.broker.url, "base": "plant", **keys}
    _, _, bath = start_bath(rig, [broker])
    if not keys:
        rig.client.wait_for("plant/bath/meta/site")
    _, _, other = start_bath(rig, [broker], site="cellar", name="other")
    assert bath.set("temperature_setpoint", 31)["status"] == "ok"
    assert other.set("temperature_setpoint", 32)["status"] == "ok"
    assert [result["status"] for result in bath.results()] == ["ok"]


def test_a_copy_through_another_broker_is_answered_but_not_run(rig):
    cloud = rig.new_broker()
    in_cloud = rig.new_client(cloud, version=5)
    sim, _, bath = start_bath(rig, [{"url": rig.broker.url}, {"url": cloud.url, "version": "5"}])
    in_cloud.wait_for("ninepin/lab/status")
    start = {"id": "a1", "running": True}
    (first,) = bath.set_many(start)
    assert first["status"] == bath.set("running", "OFF")["status"] == "ok"
    in_cloud.wait_count(f"{bath.topic}/result", 2)
    sim.clear()

    since = in_cloud.mark()
    in_cloud.publish(f"{bath.topic}/set", start, properties=with_properties(ResponseTopic="mine"))
    assert in_cloud.wait_for(f"{bath.topic}/result", since=since).json == first
    assert in_cloud.wait_for("mine").json == first
    assert bath.refresh()["running"] is False and sim.changes() == []
    assert len(bath.results()) == 2

    in_cloud.publish(f"{bath.topic}/set", start)  # On one broker, a repeated id runs.
    bath.wait_state(running=True)


# ---- Size


def memory_kb(agent, field):
    return int(re.search(rf"{field}:\s+(\d+)", Path(f"/proc/{agent.pid}/status").read_text())[1])


def is_sanitized(agent):
    return re.search(r"lib[at]san", Path(f"/proc/{agent.pid}/maps").read_text())


def send_huge(rig, bath, megabytes):
    rig.new_client(topics=[]).publish(f"{bath.topic}/set", b" " * (megabytes << 20))


def test_with_mqtt_5_a_huge_command_never_arrives(rig):
    rig.client = rig.new_client(topics=[f"ninepin/lab/{leaf}" for leaf in (
        "status", "+/availability", "+/state", "+/result")])
    _, agent, bath = start_bath(rig, [{"url": rig.broker.url, "version": "5"}])
    send_huge(rig, bath, 2)
    assert bath.set("temperature_setpoint", 31)["status"] == "ok"
    assert len(bath.results()) == 1 and "connection lost" not in agent.log


@pytest.mark.parametrize("capped, brokers", [(False, 1), (True, 1), (True, 2)])
def test_with_mqtt_3_the_memory_of_a_huge_command_is_given_back(rig, capped, brokers):
    rig.client = rig.new_client(topics=[f"ninepin/lab/{leaf}" for leaf in (
        "status", "+/availability", "+/state", "+/result")])
    urls = [rig.broker.url, *(rig.new_broker().url for _ in range(brokers - 1))]
    _, agent, bath = start_bath(rig, [{"url": url} for url in urls])
    if is_sanitized(agent):
        pytest.skip("a sanitizer keeps what is freed")
    before = memory_kb(agent, "RssAnon")
    if capped:
        limit = (memory_kb(agent, "VmData") + 15_000) * 1024
        resource.prlimit(agent.pid, resource.RLIMIT_DATA, (limit, limit))
    since = agent.log_mark()
    send_huge(rig, bath, 30)
    agent.wait_for_log(f"connected to {rig.broker.url}", since)
    wait_until(lambda: bath.send("temperature_setpoint", 31) and any(
        result["status"] == "ok" for result in bath.results()), "a command to run")
    wait_until(lambda: memory_kb(agent, "RssAnon") < before + 10_000, "the memory to be given back")
