"""The cloud dialects, held to their services' published rules on a local broker."""

import base64
import hashlib
import hmac
import re
import time
from datetime import datetime
from urllib.parse import unquote

import pytest

from harness import wait_until

KEY = base64.b64encode(bytes(range(32))).decode()
TELEMETRY = "devices/dev1/messages/events/$.ct=application%2Fjson&$.ce=utf-8"
LIMITS = [{"point": "temperature_setpoint", "max": 60}]


def bath_on(rig, broker, interval=0.1):
    sim = rig.simulator("haake-dc50", baud=115200)
    agent = rig.agent([sim.device("bath", interval=interval, write_gap=0, limits=LIMITS)],
                      brokers=[{"url": rig.broker.url, **broker}], client=rig.client)
    return sim, agent


def test_aws_gets_one_state_a_second_and_the_rest_as_history(rig):
    began = time.monotonic()
    _, agent = bath_on(rig, {"dialect": "aws"})
    bath = agent.device("bath").wait_online()
    assert bath.set("temperature_setpoint", 25)["status"] == "ok"
    newest = bath.next_states(2)[-1]["seq"]
    assert len(bath.states()) <= time.monotonic() - began + 1
    wait_until(lambda: set(range(1, newest)) <= {
        message.json["seq"] for leaf in ("state", "history")
        for message in rig.client.all(f"{bath.topic}/{leaf}")}, "all readings")
    assert rig.client.all("homeassistant/#") == []
    assert rig.client.all(f"{bath.topic}/meta/site") == []


def test_aws_gets_at_most_100_messages_a_second(rig):
    agent = rig.agent(brokers=[{"url": rig.broker.url, "dialect": "aws"}], client=rig.client)
    nobody = agent.wait_online().device("nobody")
    began = time.monotonic()
    for number in range(200):
        nobody.send("anything", number, wait=False)
    rig.client.wait_count(f"{nobody.topic}/result", 200)
    assert time.monotonic() - began >= 2


AZURE = {"dialect": "azure-iot-hub", "client_id": "dev1", "password": KEY}


def telemetry(client, kind, since=0):
    return client.wait_for(TELEMETRY, lambda message: message.json["kind"] == kind, since).json


def test_azure_tokens_are_signed_and_renewed_before_they_expire(rig):
    relay = rig.relay()
    greetings, in_flight, at_goodbye = [], [], []

    def from_agent(piece):
        if b"SharedAccess" in piece:
            greetings.append(piece)
        else:
            in_flight.append(piece.count(TELEMETRY.encode()))
        if piece.endswith(b"\xe0\x00"):  # DISCONNECT
            at_goodbye.append(sum(in_flight))
        return True

    def from_broker(piece):
        time.sleep(0.2)  # Longer than from one reading to the next.
        in_flight.append(-piece.count(b"\x40\x02"))  # PUBACK
        return piece

    relay.allows, relay.alter = from_agent, from_broker
    _, agent = bath_on(rig, {**AZURE, "url": relay.url, "token_lifetime": 5})
    wait_until(lambda: len(greetings) >= 2, "a second token")

    expiries = []
    for greeting in greetings:
        assert b"127.0.0.1/dev1/?api-version=2021-04-12" in greeting
        resource, signature, expiry = re.search(
            rb"SharedAccessSignature sr=(.*)&sig=(.*)&se=(\d+)$", greeting).groups()
        assert resource == b"127.0.0.1%2Fdevices%2Fdev1"
        digest = hmac.digest(bytes(range(32)), resource + b"\n" + expiry, hashlib.sha256)
        assert base64.b64decode(unquote(signature)) == digest
        expiries.append(int(expiry))
    assert expiries[0] < expiries[1] <= time.time() + 5
    assert at_goodbye[0] == 0
    telemetry(rig.client, "state", rig.client.mark())
    assert "warning: broker" not in agent.log and KEY not in agent.log
    assert not [m for m in rig.client.all(TELEMETRY) if m.json["data"] == "offline"]


def test_azure_takes_direct_methods(rig):
    rig.client = client = rig.new_client(topics=["#", "$iothub/methods/res/#"])
    sim, _ = bath_on(rig, AZURE)
    state = telemetry(client, "state")
    assert (state["site"], state["device"]) == ("lab", "bath") and "temperature" in state["data"]

    def call(method, body):
        since = client.mark()
        client.publish(f"$iothub/methods/POST/{method}/?$rid=r{since}", body)
        reply = client.wait_for(f"$iothub/methods/res/+/?$rid=r{since}", since=since)
        return int(reply.topic.split("/")[3]), reply.json

    def set_(**points):
        status, reply = call("set", {"device": "bath", "params": points})
        return status, reply["success"], [result["status"] for result in reply["reports"]]

    assert set_(temperature_setpoint=25, running=True) == (200, True, ["ok", "ok"])
    assert telemetry(client, "result")["data"]["value"] == 25
    sim.clear()
    assert set_(running=False, temperature_setpoint=61) == (400, False, ["skipped", "rejected"])
    assert set_(reset="PRESS") == (400, False, ["rejected"])
    for method, body in [("set", "{"), ("set", {"device": "bath", "running": False}),
                         ("set", {"device": "sauna", "params": {"running": False}}),
                         ("reboot", {"device": "bath"})]:
        assert call(method, body)[0] == 400
    assert sim.changes() == []
    status, reply = call("get", {"device": "bath"})
    assert status == 200 and reply["reports"][0]["temperature_setpoint"] == 25

    assert {message.topic for message in client.all() if message.topic[0] != "$"} == {TELEMETRY}
    late = rig.new_client()
    assert not late.wait_for(TELEMETRY).retain


def test_one_refused_message_is_found_though_all_share_a_topic(rig):
    relay = rig.relay()
    relay.allows = lambda piece: b"poison" not in piece
    _, agent = bath_on(rig, {**AZURE, "url": relay.url})
    telemetry(rig.client, "state")
    rig.client.publish("$iothub/methods/POST/set/?$rid=1", {"device": "poison", "params": {"a": 1}})
    agent.wait_for_log("hangs up on messages on devices/dev1")
    telemetry(rig.client, "state", rig.client.mark())


def test_thingsboard(rig):
    relay = rig.relay()
    client = rig.client
    sim, agent = bath_on(rig, {"dialect": "thingsboard", "username": "t0ken", "url": relay.url})
    assert client.wait_for("v1/gateway/connect").json == {"device": "bath"}
    assert client.wait_for("v1/gateway/attributes").json["bath"]["codec"] == "haake-dc50"
    (sample,) = client.wait_for("v1/gateway/telemetry").json["bath"]
    assert abs(datetime.now().timestamp() - sample["ts"] / 1000) < 600
    assert "temperature" in sample["values"] and None not in sample["values"].values()

    def call(number, device, **points):
        client.publish("v1/gateway/rpc", {
            "device": device, "data": {"id": number, "method": "set", "params": points}})
        reply = client.wait_for("v1/gateway/rpc", lambda m: m.json.get("id") == number).json
        assert reply["device"] == device
        return reply["data"]["success"], reply["data"]["reports"][0]["status"]

    assert call(1, "bath", temperature_setpoint=25) == (True, "ok")
    assert call(2, "bath", temperature_setpoint=61) == (False, "rejected")
    assert call(3, "sauna", running=True) == (False, "rejected")
    assert len(sim.changes()) == 1

    relay.cut()
    agent.wait_for_log("connection lost")
    since = client.mark()
    relay.heal()
    client.wait_for("v1/gateway/connect", since=since)
    sim.unplug()
    assert client.wait_for("v1/gateway/disconnect").json == {"device": "bath"}
    assert len(client.all("v1/gateway/rpc")) == 6
    assert not any("sauna" in message.json for message in client.all("v1/gateway/telemetry"))
    assert "t0ken" not in agent.log


@pytest.mark.parametrize("broker, fault", [
    ({**AZURE, "client_id": None}, "client_id"),
    ({**AZURE, "password": None}, "needs either"),
    ({**AZURE, "password": f"HostName=hub;SharedAccessKey={KEY}"}, "base64"),
    ({**AZURE, "version": "5"}, "3.1.1"),
    ({**AZURE, "discovery": True}, "does not apply"),
    ({"dialect": "aws", "qos": 2}, "0 or 1"),
    ({"dialect": "aws", "base": "a/b/c/d/e/f"}, "at most 5 levels"),
    ({"dialect": "thingsboard"}, "access token"),
    ({"token_lifetime": 60}, "unknown key"),
    ({"device_prefix": "lab-"}, "unknown key"),
    ({**AZURE, "point_topics": True}, "does not apply"),
    ({"reject_retained": True}, 'needs `version = "5"`'),
    ({"proxy": "proxy.example:3128"}, "http://host:port"),
    ({"proxy": f"http://lab:{KEY}@proxy.example:3128"}, "a user or a password"),
    ({"password": KEY}, "only with a `username`"),
])
def test_what_a_service_would_hang_up_on_is_a_fault_of_the_configuration(rig, broker, fault):
    agent = rig.configuration(brokers=[{"url": "mqtt://127.0.0.1:1", **broker}])
    done = agent.cli("check", status=2)
    assert fault in done.stderr and KEY not in done.stdout + done.stderr
