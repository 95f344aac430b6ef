"""A broker that refuses something: nothing is discarded, the rest flows, and health says why."""

import re
import signal
import time

import pytest

from harness import PATIENCE, wait_until
from harness.packets import take_packet
from harness.showroom import announced, instrument, wait_announced

RESULT = "ninepin/lab/room/result"
SUBSCRIBE = 0x82


def sensor(rig, **broker):
    sim = rig.simulator("comet-modbus", baud=115200)
    return rig.agent([sim.device("room", interval=0.05, timeout=5)], client=rig.client,
                     brokers=[{"url": rig.broker.url, **broker}])


def set_acl(rig, rules):
    """The rules are the agent's. The test's client may do anything."""
    (rig.folder / "acl").write_text(f"topic readwrite #\nuser agent\n{rules}\n")
    if "broker" in vars(rig):
        rig.broker.signal(signal.SIGHUP)
    else:  # With an unlimited queue, Mosquitto 2.0.11 also hangs up after each refusal.
        rig.broker = rig.new_broker(f"acl_file {rig.folder}/acl\nmax_queued_messages 1000")


def wait_well(agent):
    wait_until(lambda: agent.cli("health").returncode == 0, "the agent to be well")


def wait_all_readings(rig, agent, device="room"):
    newest = agent.device(device).next_states()[0]["seq"]
    wait_until(lambda: set(range(1, newest)) <= {
        message.json["seq"] for leaf in ("state", "history")
        for message in rig.client.all(f"ninepin/lab/{device}/{leaf}")}, "all readings")


def test_an_outbox_outlasts_a_broker_that_forbids_everything_for_a_while(rig):
    set_acl(rig, "topic read #")
    sim = rig.simulator("climate-cabinet", baud=115200)
    agent = rig.agent([sim.device("cabinet", interval=0.1)], client=rig.client,
                      brokers=[{"url": rig.broker.url, "version": "5", "username": "agent"}])
    sim.set(alarm=398)
    agent.wait_for_log("refuses messages on ninepin/lab/cabinet/event: not authorized")
    assert "not authorized" in agent.cli("health", status=1).stdout
    agent.restart().wait_for_log("refuses messages on ninepin/lab/cabinet/event:")
    assert rig.client.all("ninepin/#") == []

    set_acl(rig, "topic readwrite #")
    agent.wait_online().device("cabinet").wait_event(code=398)
    wait_all_readings(rig, agent, "cabinet")
    wait_announced(rig.client, agent, "cabinet")
    wait_well(agent)
    assert "connection lost" not in agent.log


@pytest.mark.parametrize("reason", [b"\x87", b"\x83", b"\x97"], ids=["forbidden", "error", "quota"])
def test_a_refused_topic_waits_while_the_rest_flows(rig, reason):
    set_acl(rig, f"topic deny {RESULT}\ntopic readwrite #")
    relay = rig.relay()
    relay.alter = lambda piece: re.sub(rb"(?s)(?<=\x40\x03..)\x87", reason, piece)  # In a PUBACK.
    agent = sensor(rig, url=relay.url, version="5", username="agent").wait_online()
    room = agent.device("room").wait_online()
    for point in "first", "second":
        room.send(point, 1)
    agent.wait_for_log(f"refuses messages on {RESULT}:")
    wait_all_readings(rig, agent)
    assert RESULT in agent.cli("health", status=1).stdout

    set_acl(rig, "topic readwrite #")
    for point in "first", "second":
        room.wait_result(point=point)
    wait_well(agent)
    assert relay.connections == 1


def test_a_message_that_the_broker_hangs_up_on_is_kept_and_blocks_no_other(rig):
    relay = rig.relay()
    relay.allows = lambda piece: b"poison" not in piece
    agent = sensor(rig, url=relay.url).wait_online()
    room = agent.device("room").wait_online()
    room.send("poison", 1)
    agent.wait_for_log(f"hangs up on messages on {RESULT}:")
    wait_until(lambda: room.send("harmless", 1) and room.results(), "another result")
    wait_all_readings(rig, agent)
    assert RESULT in agent.cli("health", status=1).stdout

    relay.allows = None
    room.wait_result(point="poison")
    wait_well(agent)


def test_readings_go_to_history_while_the_broker_hangs_up_on_state(rig):
    relay = rig.relay()
    relay.allows = lambda piece: b"\x00\x16ninepin/lab/room/state" not in piece
    agent = sensor(rig, url=relay.url, discovery=False)
    agent.wait_for_log("hangs up on messages on ninepin/lab/room/state")
    wait_until(lambda: set(range(1, 40)) <= {
        message.json["seq"] for message in rig.client.all("ninepin/lab/room/history")}, "history")


def test_a_message_above_the_brokers_limit_waits_for_a_higher_one(rig):
    rig.broker = rig.new_broker("max_packet_size 400")
    agent = sensor(rig, version="5", discovery=False)
    agent.wait_for_log("refuses messages on ninepin/lab/room/meta: the packet is too large")
    wait_all_readings(rig, agent)
    assert "too large" in agent.cli("health", status=1).stdout
    assert "connection lost" not in agent.log
    rig.broker.extra = ""
    rig.broker.restart()
    assert agent.device("room").meta()["codec"] == "comet-modbus"


@pytest.mark.parametrize("version, head, refusal", [
    ("3.1.1", rb"\x90\x03..", b"\x80"), ("5", rb"\x90\x04..\x00", b"\x87")], ids=["3.1.1", "5"])
def test_it_is_unwell_while_a_subscription_for_commands_is_refused(rig, version, head, refusal):
    def refuse(qos):  # In a SUBACK. Commands are asked for at QoS 1, the rest at 0.
        relay.alter = lambda piece: re.sub(b"(?s)(?<=%s)[%s]" % (head, qos), refusal, piece)

    relay = rig.relay()
    refuse(b"\0\1")
    agent = rig.agent(brokers=[{"url": relay.url, "version": version}], client=rig.client)
    agent.wait_online().wait_for_log("refuses the subscription to homeassistant/status")
    assert "the subscription to ninepin/lab/+/" in agent.cli("health", status=1).stdout
    refuse(b"\0")
    wait_well(agent)
    assert relay.connections == 1


def test_commands_are_heard_again_after_a_broker_hung_up_on_everything(rig):
    relay = rig.relay()
    relay.allows = lambda piece: piece[0] == 0x10  # Only CONNECT.
    agent = sensor(rig, url=relay.url)
    wait_until(lambda: relay.connections >= 3, "three connections")
    relay.allows = None
    room = agent.device("room")
    wait_until(lambda: room.send("harmless", 1) and room.results(), "a result",
               PATIENCE + 30)  # The subscription backs off for 30 s.


def test_a_broker_that_hangs_up_on_subscriptions_at_qos_1_gets_them_at_qos_0(rig):
    relay = rig.relay()
    relay.allows = lambda piece: not (piece[0] == SUBSCRIBE and piece.endswith(b"\1"))
    agent = sensor(rig, url=relay.url).wait_online()
    assert agent.device("room").set("nothing", 1)["status"] == "rejected"
    assert relay.connections == 2


def test_the_next_node_of_a_cluster_is_asked_at_qos_0_without_a_hang_up(rig):
    first, second = rig.relay(), rig.relay()
    second.allows = lambda piece: not (piece[0] == SUBSCRIBE and piece.endswith(b"\1"))
    agent = sensor(rig, url=[first.url, second.url]).wait_online()
    first.cut()
    will = rig.client.wait_for("ninepin/lab/status", lambda message: message.text == "offline")
    rig.client.wait_for("ninepin/lab/status", lambda message: message.text == "online", will.index)
    assert second.connections == 1
    assert agent.device("room").set("nothing", 1)["status"] == "rejected"


def test_readings_flow_while_the_broker_hangs_up_on_every_subscription(rig):
    relay = rig.relay()
    relay.allows = lambda piece: piece[0] != SUBSCRIBE
    agent = sensor(rig, url=relay.url, dialect="aws")
    wait_all_readings(rig, agent.wait_online(timeout=PATIENCE + 20))  # Two hang-ups of 5 s each.


def test_a_broker_that_withholds_messages_is_noticed(rig):
    set_acl(rig, "topic write #")
    sensor(rig, username="agent").wait_for_log("withholds messages.*commands may not arrive")


def limit_rate(relay, per_second):
    """Hangs up on the first packet that makes more than so many in one second."""
    times, unread = [], bytearray()

    def allows(piece):
        if piece[0] == 0x10 and b"\x00\x04MQTT" in piece[:10]:
            times.clear()
            unread.clear()
        unread.extend(piece)
        while packet := take_packet(unread):
            times.extend([time.monotonic()] * (packet[0] >> 4 == 3))
        return sum(moment > time.monotonic() - 1 for moment in times) <= per_second

    relay.allows = allows


def backlog_and_discovery(rig, **broker):
    """More than a second's worth of each, behind a broker that takes 100 messages a second."""
    relay = rig.relay()
    relay.cut()
    sim, store = instrument(rig, "store")
    meter = rig.simulator("modbus", baud=115200).device("meter", interval=1, points=[
        {"name": f"p{number}", "register": number % 8} for number in range(150)])
    agent = rig.agent([{**store, "interval": 0}, meter], client=rig.client,
                      brokers=[{"url": relay.url, **broker}])
    wait_until(lambda: len(sim.requests()) > 300, "a backlog")
    agent.settings["devices"][0]["interval"] = 0.5
    agent.restart()
    limit_rate(relay, 100)
    relay.heal()
    wait_until(lambda: len([key for key in announced(rig.client) if key[0] == "meter"]) >= 150,
               "discovery")
    wait_until(lambda: set(range(1, 100)) <= {
        message.json["seq"] for message in rig.client.all("ninepin/lab/store/history")}, "history")
    return agent


def test_max_rate_keeps_under_a_brokers_limit(rig):
    assert "lowered" not in backlog_and_discovery(rig, max_rate=50).log


def test_without_max_rate_the_pace_falls_until_everything_arrives(rig):
    assert "set `max_rate`" in backlog_and_discovery(rig).log
