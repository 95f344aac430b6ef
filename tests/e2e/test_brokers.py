"""Connections to brokers: TLS, WebSockets, logins, proxies, fail-over and reloads."""

import contextlib
import signal
import socket
import subprocess

import pytest

from harness import BUILD, PATIENCE, free_port, wait_until
from harness.proxy import Proxy
from harness.shims import SLOW_DNS

PASSWORD = "correct-horse-battery"


def run(*words):
    subprocess.run(list(map(str, words)), check=True, capture_output=True, timeout=PATIENCE)


def certify(folder, name, names=None, clock=()):
    """Without `names` it makes an authority; with them, a certificate that ca.pem has signed."""
    issued = ["-CA", folder / "ca.pem", "-CAkey", folder / "ca.key", "-addext",
              f"subjectAltName={names}", "-addext", "basicConstraints=CA:FALSE"] if names else []
    run(*clock, "openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256",
        "-nodes", "-days", 2, "-subj", f"/CN={name}", "-keyout", folder / f"{name}.key",
        "-out", folder / f"{name}.pem", *issued)


@pytest.fixture(scope="module")
def secure(module_rig):
    """One broker with a listener for each case; gives their ports."""
    folder = module_rig.folder
    certify(folder, "ca")
    certify(folder, "other-ca")
    certify(folder, "good", "DNS:localhost,IP:127.0.0.1")
    certify(folder, "elsewhere", "DNS:broker.example")
    certify(folder, "expired", "DNS:localhost", clock=["faketime", "-f", "-10d"])
    certify(folder, "client", "DNS:agent.example")
    (folder / "passwords").touch()
    run("mosquitto_passwd", "-b", folder / "passwords", "lab", PASSWORD)

    def tls(name):
        return (f"cafile {folder}/ca.pem\ncertfile {folder}/{name}.pem\n"
                f"keyfile {folder}/{name}.key\n")

    websockets = "protocol websockets\nsocket_domain ipv4\n"
    listeners = {"tls": tls("good"), "elsewhere": tls("elsewhere"), "expired": tls("expired"),
                 "mutual": tls("good") + "require_certificate true\n", "ws": websockets,
                 "wss": websockets + tls("good"), "plain": ""}
    ports = {name: free_port() for name in listeners}
    module_rig.broker = module_rig.new_broker(f"password_file {folder}/passwords\n" + "".join(
        f"listener {ports[name]} 127.0.0.1\n{lines}" for name, lines in listeners.items()))
    return {**ports, "closed": free_port()}


def connect(rig, module_rig, ports, url, keys):
    files = {key: module_rig.folder / name for key, name in keys.items() if key.endswith("_file")}
    return rig.agent(brokers=[{"url": url.format(**ports), **keys, **files}],
                     client=module_rig.client, env={"http_proxy": f"127.0.0.1:{ports['closed']}"})


CA = {"ca_file": "ca.pem"}
LOGIN = {"username": "lab", "password": PASSWORD}


@pytest.mark.parametrize("url, keys", [
    ("mqtts://localhost:{tls}", CA),
    ("mqtts://127.0.0.1:{tls}", {**CA, **LOGIN, "version": "5"}),
    ("mqtts://localhost:{mutual}", {**CA, "cert_file": "client.pem", "key_file": "client.key"}),
    ("ws://127.0.0.1:{ws}", {}),
    ("wss://localhost:{wss}/mqtt", {**CA, "version": "5"}),
    ("mqtt://localhost:{plain}", {**LOGIN, "qos": 0}),
    ("mqtt://localhost:{plain}", {"qos": 2}),
])
def test_commands_and_results_pass(rig, module_rig, secure, url, keys):
    agent = connect(rig, module_rig, secure, url, keys).wait_online()
    assert agent.device("nobody").set("anything", "x" * 50_000)["status"] == "rejected"
    agent.stop()
    module_rig.client.wait_latest("ninepin/lab/status", lambda message: message.text == "offline")
    assert "warning: broker" not in agent.log


@pytest.mark.parametrize("url, keys, cause", [
    ("mqtt://127.0.0.1:{closed}", {}, "Connection refused"),
    ("mqtts://localhost:{elsewhere}", CA, "name mismatch"),
    ("mqtts://127.0.0.1:{elsewhere}", CA, "name mismatch"),
    ("wss://localhost:{wss}", {"ca_file": "other-ca.pem"}, "not trusted"),
    ("mqtts://localhost:{expired}", CA, "certificate has expired"),
    ("mqtts://localhost:{tls}", {}, "not trusted"),
    ("mqtts://localhost:{mutual}", CA, "certificate required"),
    ("mqtts://localhost:{tls}", {**CA, "cert_file": "client.pem", "key_file": "good.key"},
     "cannot use .*good.key"),
    ("mqtts://localhost:{plain}", CA, "port for TLS"),
    ("mqtt://localhost:{tls}", {}, "check the URL's scheme"),
    ("mqtt://localhost:{plain}", {**LOGIN, "password": PASSWORD * 2}, "wrong username or password"),
    ("mqtt://localhost:{plain}", {**LOGIN, "password": PASSWORD * 2, "version": "5"},
     "wrong username or password"),
])
def test_a_failed_connection_names_its_cause(rig, module_rig, secure, url, keys, cause):
    agent = connect(rig, module_rig, secure, url, keys)
    sentence = agent.wait_for_log(f"warning: (broker .*{cause}.*)")[1]
    # A later attempt may have found a slow broker, and no cause.
    health = wait_until(lambda: sentence in (said := agent.cli("health", status=1).stdout) and said,
                        "health to name it")
    assert "connected to" not in agent.log
    assert PASSWORD not in agent.log + health + "".join(
        vars(agent.cli("check"))[stream] for stream in ("stdout", "stderr"))


@pytest.mark.parametrize("version", ["3.1.1", "5"])
def test_a_missing_login_is_named(rig, version):
    agent = rig.agent(brokers=[{"url": rig.new_broker(anonymous=False).url, "version": version}])
    agent.wait_for_log("wants a login, and none is configured")


def test_tls_to_an_ipv6_address_says_what_is_wrong(rig, module_rig, secure):
    try:
        socket.create_server(("::1", 0), family=socket.AF_INET6).close()
    except OSError:
        pytest.skip("this machine has no IPv6 loopback")
    folder, port = module_rig.folder, free_port()
    certify(folder, "six", "IP:::1")
    rig.new_broker(f"listener {port} ::1\ncertfile {folder}/six.pem\nkeyfile {folder}/six.key")
    agent = connect(rig, module_rig, secure, f"mqtts://[::1]:{port}", CA)
    agent.wait_for_log("cannot verify a certificate for an IPv6 address|connected to")


@pytest.mark.parametrize("url, keys", [
    ("mqtt://hidden.invalid:{plain}", {}),
    ("ws://hidden.invalid:{ws}", {"version": "5"}),
    ("mqtts://broker.example:{elsewhere}", CA),
    ("wss://localhost:{wss}", CA),
])
def test_a_proxy_carries_the_connection(rig, module_rig, secure, url, keys):
    with contextlib.closing(Proxy(secure.values())) as proxy:
        agent = connect(rig, module_rig, secure, url, {**keys, "proxy": proxy.url}).wait_online()
        assert agent.device("nobody").set("anything", 1)["status"] == "rejected"
        assert set(proxy.requests) == {url.format(**secure).partition("//")[2]}
        agent.stop()
    assert "warning: broker" not in agent.log


def test_a_proxy_that_fails_is_named(rig, module_rig, secure):
    with contextlib.closing(Proxy([secure["elsewhere"]])) as proxy:
        for url, through, cause in [
                ("mqtt://localhost:{plain}", proxy.url, "proxy .*will not connect.*HTTP 403"),
                ("mqtt://localhost:{plain}", f"http://127.0.0.1:{secure['closed']}",
                 "proxy .*Connection refused"),
                ("mqtts://localhost:{elsewhere}", proxy.url, "name mismatch")]:
            keys = {"proxy": through, **(CA if "mqtts" in url else {})}
            agent = connect(rig, module_rig, secure, url, keys)
            agent.wait_for_log(cause)
            agent.stop()


def test_the_executable_leaves_the_c_library_alone():
    defined = subprocess.run(["nm", "--defined-only", BUILD / "bin/ninepin"], check=True,
                             capture_output=True, text=True).stdout.split()
    assert "main" in defined and not {"connect", "getaddrinfo", "usleep"} & set(defined)


def test_the_greeting_has_the_host_name_and_the_protocol(rig, module_rig, secure):
    relay = rig.relay(secure["tls"])
    pieces = []
    relay.allows = lambda piece: pieces.append(piece) or True
    connect(rig, module_rig, secure, f"mqtts://localhost:{relay.port}",
            {**CA, "alpn": "x-amzn-mqtt-ca"}).wait_online()
    assert b"\x00\x09localhost" in pieces[0] and b"\x0ex-amzn-mqtt-ca" in pieces[0]


@pytest.mark.parametrize("version", ["3.1.1", "5"])
def test_a_client_id_in_use_is_named(rig, version):
    agents = [rig.agent(site=site, brokers=[{"url": rig.broker.url, "client_id": "twin",
                                             "version": version}]) for site in ("one", "two")]
    agents[0].wait_for_log("client id .*in use by another client")


def sensor(rig, brokers, **settings):
    sim = rig.simulator("comet-modbus", baud=115200)
    return rig.agent([sim.device("room", interval=0.05, timeout=5)], brokers=brokers,
                     client=rig.client, **settings)


def test_it_fails_over_between_the_nodes_of_a_cluster(rig):
    first, second = rig.relay(), rig.relay()
    agent = sensor(rig, [{"url": [f"mqtt://127.0.0.1:{free_port()}", first.url, second.url]}])
    agent.wait_for_log(f"connected to {first.url}")
    first.cut()
    agent.wait_for_log(f"connected to {second.url}")
    assert agent.device("room").next_states(3)


@pytest.mark.parametrize("balanced", [False, True], ids=["two URLs", "one URL"])
def test_the_will_from_a_node_that_was_left_is_not_the_last_word(rig, balanced):
    bridged = rig.new_broker(f"connection other\naddress 127.0.0.1:{rig.broker.port}\n"
                             "topic ninepin/# out 1\nnotifications false")
    relay = rig.relay(bridged.port)
    urls = [relay.url] if balanced else [relay.url, rig.broker.url]
    agent = sensor(rig, [{"url": urls, "keepalive": 2}]).wait_online()
    since = agent.log_mark()
    relay.lingers = True
    relay.swallow()
    agent.wait_for_log("connection lost", since)
    if balanced:
        relay.target_port = rig.broker.port
        relay.heal()
    agent.wait_for_log("connected to", since)
    will = rig.client.wait_for("ninepin/lab/status", lambda message: message.text == "offline")
    rig.client.wait_for("ninepin/lab/status", lambda message: message.text == "online", will.index)


@pytest.mark.parametrize("version", ["3.1.1", "5"])
def test_a_connection_that_is_given_up_leaves_the_status_offline(rig, version):
    relay = rig.relay()
    sensor(rig, [{"url": relay.url, "keepalive": 2, "version": version}]).wait_online()
    relay.swallow(upstream=False)
    rig.client.wait_for("ninepin/lab/status", lambda message: message.text == "offline")


def test_a_broker_that_stops_reading_holds_up_neither_another_nor_the_stop(rig):
    stalled = rig.new_broker()
    agent = sensor(rig, [{"url": stalled.url, "qos": 0, "keepalive": 600},
                         {"url": rig.broker.url}]).wait_online()
    agent.wait_for_log(f"connected to {stalled.url}")
    stalled.signal(signal.SIGSTOP)
    room = agent.device("room")
    for _ in range(40):  # Each result is large, so that together they fill the socket.
        assert len(room.set_many({f"{number:0250}": 1 for number in range(60)})) == 60
    room.next_states(3)
    agent.stop()


def test_a_broker_that_takes_only_qos_0(rig):
    rig.broker = rig.new_broker("max_qos 0")
    rig.client = rig.new_client()
    agent = sensor(rig, [{"url": rig.broker.url, "version": "5"}])
    agent.wait_online().device("room").wait_online().next_states(3)
    assert "warning: broker" not in agent.log


def test_a_broker_or_a_lookup_that_never_answers_holds_up_neither_another_nor_the_stop(rig):
    with socket.create_server(("127.0.0.1", 0)) as mute:
        agent = sensor(rig, [{"url": "mqtt://slow.invalid"}, {"url": rig.broker.url}], env=SLOW_DNS)
        room = agent.device("room").wait_online()
        agent.settings["brokers"].append({"url": f"mqtt://127.0.0.1:{mute.getsockname()[1]}"})
        agent.reload()
        mute.settimeout(PATIENCE)
        mute.accept()[0].close()  # The agent's probe.
        with mute.accept()[0] as waiting:
            assert b"MQTT" in waiting.recv(100)
            room.next_states(3)
            assert room.set("nothing", 1)["status"] == "rejected"
            agent.stop()
    assert "does not answer" not in agent.log and "cannot find" not in agent.log


def test_a_read_only_broker_takes_no_commands(rig):
    cloud = rig.new_broker()
    in_cloud = rig.new_client(cloud)
    agent = sensor(rig, [{"url": rig.broker.url}, {"url": cloud.url, "commands": False}])
    agent.wait_online()
    in_cloud.wait_for("ninepin/lab/status")
    in_cloud.publish("ninepin/lab/room/set", {"id": "cloud", "nothing": 1})
    agent.device("room").set_many({"id": "home", "nothing": 1})
    in_cloud.wait_for("ninepin/lab/room/result")
    agent.device("room").next_states(3)
    assert [result["id"] for result in agent.device("room").results()] == ["home"]


@pytest.mark.parametrize("keys", [{"retain": False}, {"version": "5"}])
def test_a_broker_without_retained_messages(rig, keys):
    rig.broker = rig.new_broker("retain_available false")
    agent = sensor(rig, [{"url": rig.broker.url, **keys}])
    agent.wait_online().device("room").wait_online().next_states(3)
    assert "connection lost" not in agent.log


def test_retain_on_such_a_broker_is_named_as_the_cause(rig):
    agent = rig.agent(brokers=[{"url": rig.new_broker("retain_available false").url}])
    agent.wait_for_log("set `retain = false`")


def test_a_reload_leaves_an_unchanged_broker_connected(rig):
    other = rig.new_broker()
    there = rig.new_client(other)
    agent = sensor(rig, [{"url": rig.broker.url}]).wait_online()
    agent.device("room").wait_online()

    agent.settings["brokers"].append({"url": other.url})
    agent.reload()
    there.wait_for("ninepin/lab/room/meta")
    there.wait_for("ninepin/lab/room/state")

    agent.settings["brokers"][1]["base"] = "moved"
    agent.reload()
    there.wait_for("moved/room/state")
    assert there.last("ninepin/lab/status").text == "offline"

    agent.settings["brokers"].pop()
    agent.reload()
    there.wait_latest("moved/status", lambda message: message.text == "offline")
    assert [message.text for message in rig.client.all("ninepin/lab/status")].count("offline") == 0
