"""Faults of the line, as docs/bus.md lists them: no wrong value, no stall, no restart."""

import pytest
from harness import repeated_if_held_up, wait_until
from harness.scripted import Scripted

# What the simulator is set to, and so all that a state may show apart from null.
TRUTH = {
    "comet-modbus": {"temperature": 21.5, "humidity": 43.2},
    "comet-adam": {"temperature": 21.5, "humidity": 43.2},
    "haake-dc50": {"temperature": 21.5, "external_temperature": 43.2},
    "cts": {"temperature": 21.5, "humidity": 43.2},
    "climate-cabinet": {"temperature": 21.5, "humidity": 43.2},
    "schwank-cm232": {"zone1_temperature": 21.5, "outside_temperature": 4.3},
}


def start(rig, codec, faults=(), **keys):
    sim = rig.simulator(codec, baud=38400, speed=0, set=TRUTH[codec])
    for fault in faults:
        sim.fault(*fault)
    agent = rig.agent([sim.device("it", **{"interval": 0.05, "timeout": 0.3, **keys})])
    return sim, agent, agent.device("it").wait_online()


def assert_recovers_and_never_lied(device, codec):
    device.next_states(2)
    device.wait_state(**TRUTH[codec])
    for state in device.states():
        assert all(state[point] in (value, None) for point, value in TRUTH[codec].items()), state


def await_requests(sim, count):
    target = sim.stats()["requests"] + count
    wait_until(lambda: sim.stats()["requests"] >= target, f"{count} more requests")


@pytest.mark.parametrize("codec", TRUTH)
def test_stray_bytes_old_tails_and_pieces_are_survived(rig, codec):
    sim, _, device = start(rig, codec, timeout=0.2)
    for fault in ("stray", 3), ("tail", 4), ("cut", 2), ("pieces", 3):
        sim.fault(*fault, times=2)
        await_requests(sim, 4)
    sim.heal()
    assert_recovers_and_never_lied(device, codec)


@pytest.mark.parametrize("codec", TRUTH)
def test_all_works_behind_an_echo(rig, codec):
    _, agent, device = start(rig, codec, [("echo",)], echo=True, timeout=5)
    assert_recovers_and_never_lied(device, codec)
    assert "echo" not in agent.log and device.availabilities() == ["online"]


def test_replies_in_single_bytes_cost_no_exchange(rig):
    sim, agent, device = start(rig, "comet-modbus", timeout=5)
    sim.fault("pieces", 1)
    assert all(state["temperature"] == 21.5 for state in device.next_states(4))
    assert all("cannot keep up" in line for line in agent.log.splitlines() if "warning" in line)


def adam_pair(rig):
    sim = rig.simulator("comet-adam@1", "comet-adam@2", baud=9600, speed=0,
                        set={"1:temperature": 11, "2:temperature": 22})
    agent = rig.agent([sim.device(f"s{n}", n, interval=0, timeout=1) for n in (1, 2)])
    return sim, [agent.device(f"s{n}").wait_online() for n in (1, 2)]


def assert_each_kept_its_own(sensors):
    for sensor, own in zip(sensors, (11, 22)):
        sensor.next_states(2)
        assert {state["temperature"] for state in sensor.states()} <= {own, None}


@pytest.mark.parametrize("delay", [1.25, 2.0, 2.5])
def test_a_late_reply_is_not_the_answer_to_the_next_question(rig, delay):
    sim, sensors = adam_pair(rig)
    sim.fault("late", delay, instrument=1, times=1)
    await_requests(sim, 6)
    assert_each_kept_its_own(sensors)
    assert sim.stats()["overlaps"] == 0


def pauses_after(sim, frame):
    """How long the line rested each time that it had carried the frame, at the most."""
    pieces = [transfer for transfer in sim.traffic() if transfer.direction == "<"]
    carried = b""
    for piece, next_but_one in zip(pieces, pieces[2:]):
        carried += piece.data
        if carried.endswith(frame):
            yield next_but_one.time - piece.time


@repeated_if_held_up
def test_a_foreign_reply_without_a_sender_is_not_a_reading(rig):
    sim, sensors = adam_pair(rig)
    own = next(reply for reply in sim.sent().split(b"\r") if reply.startswith(b">+011"))
    foreign = own.replace(b"+011", b"+033") + b"\r"
    rig.kept_time = lambda: all(pause < 0.02 for pause in pauses_after(sim, foreign))
    sim.fault("before", foreign, instrument=1, times=2)
    await_requests(sim, 8)
    assert_each_kept_its_own(sensors)


def test_endless_noise_ends_in_offline_and_is_recovered_from(rig):
    sim, agent, device = start(rig, "comet-modbus", timeout=0.2)
    sim.fault("noise")  # First, or silence could be logged as another cause.
    sim.fault("dead")
    device.wait_offline()
    sim.heal()
    assert_recovers_and_never_lied(device.wait_online(), "comet-modbus")
    assert agent.log.count("offline") == 1


@pytest.mark.parametrize("echo", [True, False])
def test_an_echo_never_confirms_a_write_to_an_absent_device(rig, echo):
    sim = rig.simulator("modbus", baud=115200, fault="echo")
    points = [{"name": "level", "register": 0},
              {"name": "order", "register": 1, "writable": True, "readable": False}]
    agent = rig.agent([sim.device("it", interval=600, timeout=1, echo=echo, points=points)])
    device = agent.device("it").wait_online()
    assert device.set("order", 7)["status"] == "acknowledged"
    device.wait_state(seq=2)
    sim.fault("dead")
    assert device.set("order", 8)["status"] == "unknown"
    assert agent.log.count("set echo = true") == (0 if echo else 1)


def test_one_silent_point_is_null_and_the_device_stays_online(rig):
    sim, agent, bath = start(rig, "haake-dc50", timeout=0.2)
    sim.fault("drop", on=b"T3")
    bath.wait_state(external_temperature=None, temperature=21.5)
    agent.wait_for_log("cannot read external_temperature")
    bath.next_states(5)
    sim.heal()
    bath.wait_state(external_temperature=43.2)
    agent.wait_for_log("external_temperature can be read again")
    assert bath.availabilities() == ["online"] and agent.log.count("cannot read") == 1


def test_a_stray_byte_does_not_make_the_agent_forget_the_echo(rig):
    def answer(request):
        if request == b"a":
            return b"\xff\r" * len(stray) + b"a\r1\r"
        return request + b"\r"  # Nothing but the echo.

    stray = []
    with Scripted(answer) as instrument:
        order = {"name": "order", "write": "go {value}", "write_expect": "go {value}",
                 "min": 0, "max": 9}
        entry = text_entry(instrument, "a", timeout=0.5, interval=600)
        entry["points"].append(order)
        device = rig.agent([entry]).device("it").wait_online()
        stray.append(True)
        device.refresh(a=1)
        assert device.set("order", 7)["status"] == "unknown"


def text_entry(instrument, *names, **keys):
    points = [{"name": name, "ask": name, "expect": "{value}", "setting": name.startswith("s")}
              for name in names]
    return {"name": "it", "codec": "text", "port": instrument.port, "send_end": "\r",
            "reply_end": "\r", "points": points, **keys}


@repeated_if_held_up
def test_a_device_whose_first_points_are_all_silent_stays_online(rig):
    with Scripted(lambda request: b"1\r" if request == b"e" else None) as instrument:
        rig.kept_time = lambda: instrument.lag < 0.1
        device = rig.agent([text_entry(instrument, *"abcde", timeout=0.2)]).device("it")
        device.wait_state(a=None, d=None, e=1)
        assert device.availabilities().count("online") == 1


@repeated_if_held_up
def test_silent_points_are_retried_one_at_a_time_and_settings_at_their_own_pace(rig):
    with Scripted(lambda request: b"1\r" if request == b"e" else None) as instrument:
        rig.kept_time = lambda: instrument.lag < 0.1
        entry = text_entry(instrument, "e", "a", "b", "s1", timeout=0.2, interval=0.05,
                           settings_interval=600)
        rig.agent([entry])
        wait_until(lambda: instrument.requests.count(b"b") >= 5, "two retries of each", 90)
        retries = [request for request in instrument.requests if request != b"e"]
        asked_again_at_once = [b"a", b"a", b"b", b"b", b"s1", b"s1"]
        assert retries[:13] == asked_again_at_once + [b"a", b"b", b"s1"] + [b"a", b"b"] * 2


def test_the_timeout_counts_beyond_the_time_that_the_bytes_need(rig):
    sim = rig.simulator("modbus", baud=1200, set={"holding.99": 7})
    points = [{"name": f"p{n}", "register": n} for n in range(100)]  # The reply takes 1.8 s.
    rig.agent([sim.device("it", timeout=0.8, points=points)]).device("it").wait_state(p99=7)


def test_input_beyond_the_buffer_drops_the_oldest_and_keeps_the_port(rig):
    with Scripted() as instrument:
        entry = {"name": "it", "codec": "text", "port": instrument.port, "interval": 600,
                 "points": [{"name": "weight", "expect": "{value} g"}]}
        device = rig.agent([entry]).device("it").wait_availability("online")
        instrument.say(b"".join(b"%d g\r\n" % weight for weight in range(1, 3001)))
        wait_until(lambda: device.refresh()["weight"] == 3000, "the last line")
        assert device.availabilities() == ["online"]
