"""A reply that outlives its question, from an instrument whose replies are bare numbers."""

import queue
import time

import pytest
from harness import PATIENCE, repeated_if_held_up, wait_until
from harness.scripted import Scripted
from harness.shims import SLOW_WRITE

TRUTH = {"a": 111.5, "b": 222.5, "c": 333.5}


def entry(port, **keys):
    points = [{"name": name, "ask": name, "expect": "{value}"} for name in TRUTH]
    return {"name": "it", "codec": "text", "port": port, "send_end": "\r", "reply_end": "\r",
            "interval": 0, "points": points, **keys}


class Slow(Scripted):
    """Answers in order, each after `delay`. A function put into `once` plays the next reply."""

    def __init__(self, delay, echo=False):
        super().__init__(self._reply)
        self.delay, self.echo = delay, echo
        self.once = queue.SimpleQueue()

    def hold_next_reply(self, seconds):
        """Returns once its request has come."""
        asked = queue.SimpleQueue()
        self.once.put(lambda reply: asked.put(True) or self.pause(seconds) or reply)
        asked.get(timeout=PATIENCE)

    def _reply(self, request):
        if self.echo:
            self.say(request + b"\r")
        reply = b"%.1f\r" % TRUTH[request.decode()]
        if not self.once.empty():
            return self.once.get()(reply)
        self.pause(self.delay)
        return reply


def assert_never_lied(states):
    for state in states:
        assert all(state[point] in (value, None) for point, value in TRUTH.items()), state


@repeated_if_held_up
def test_a_late_reply_that_is_still_arriving_is_heard_out(rig):
    with Slow(0.01) as instrument:
        def dribble(reply):
            instrument.pause(1.1)  # The wait for it ends at three timeouts.
            for byte in b"0" * 15 + reply:
                instrument.say(bytes([byte]))
                instrument.pause(0.016)

        rig.kept_time = lambda: instrument.lag < 0.04
        device = rig.agent([entry(instrument.port, timeout=0.4)]).device("it").wait_online()
        instrument.once.put(dribble)
        wait_until(instrument.once.empty)
        device.next_states(3)
        assert_never_lied(device.states())


@repeated_if_held_up
def test_a_restart_does_not_inherit_the_reply_under_way(rig):
    with Slow(0.02) as instrument:
        rig.kept_time = lambda: instrument.lag < 0.1
        agent = rig.agent([entry(instrument.port, timeout=5)])
        device = agent.device("it").wait_online()
        instrument.hold_next_reply(0.45)
        agent.stop()
        assert not (agent.state_dir / "unanswered-lab").exists()  # The reply has come.
        agent.start()
        device.next_states(5)
        assert_never_lied(device.states())


@pytest.mark.parametrize("end", ["kill", "stop"])
def test_a_reply_that_outlasts_the_agent_is_waited_out_by_its_next_run(rig, end):
    with Slow(0.02) as instrument:
        agent = rig.agent([entry(instrument.port, timeout=1.5)])
        device = agent.device("it").wait_online()
        instrument.hold_next_reply(1.4)
        getattr(agent, end)()
        agent.start().wait_online()
        device.next_states(5)
        assert_never_lied(device.states())


def test_a_run_that_cannot_know_how_the_last_one_ended_waits_three_timeouts(rig):
    (rig.folder / "file").touch()
    with Slow(0) as instrument:
        began = time.monotonic()
        rig.agent([entry(instrument.port, timeout=0.7)], state_dir=rig.folder / "file/state")
        wait_until(lambda: instrument.requests, "the first request")
        assert time.monotonic() - began > 3 * 0.7


def test_a_run_that_left_no_request_out_does_not_delay_the_next(rig):
    with Slow(0.02) as instrument:
        agent = rig.agent([entry(instrument.port, timeout=60, interval=3600)])
        first = agent.device("it").wait_state(**TRUTH)
        agent.restart()
        agent.device("it").wait_state(lambda state: state["run_id"] != first["run_id"])
        agent.stop()
        assert not (agent.state_dir / "unanswered-lab").exists()


@pytest.mark.parametrize("echo", [False, True])
def test_a_second_read_does_not_inherit_the_late_reply_of_the_first(rig, echo):
    with Slow(0.02, echo) as instrument:
        site = rig.configuration([entry(instrument.port, timeout=0.6, echo=echo)])
        instrument.once.put(lambda reply: None)
        instrument.once.put(lambda reply: None)
        instrument.once.put(lambda reply: instrument.pause(1.2) or reply)
        site.cli("read", "it", status=1)
        assert '"a":111.5,"b":222.5,"c":333.5' in site.cli("read", "it", status=0).stdout


def test_a_reply_is_not_late_because_the_agent_was(rig):
    with Slow(0.05) as instrument:
        agent = rig.agent([entry(instrument.port, timeout=0.9)], env=SLOW_WRITE)
        agent.device("it").wait_state(**TRUTH)
