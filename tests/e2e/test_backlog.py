"""What waits for a broker: what it costs the disk, and how it shares the link with live traffic."""

import itertools
import re
import time

import pytest

from harness import PATIENCE, repeated_if_held_up, wait_until
from test_outbox import HISTORY, ON_HISTORY, STATE, Site

PUBACK = rb"(?s)\x40\x02.."


def site_with_backlog(rig, readings, **broker):
    """Its agent is stopped, and the broker is back."""
    site = Site(rig, interval=0, broker={"discovery": False, **broker}).start()
    site.relay.cut()
    site.agent.wait_for_log("connection lost")
    site.let_it_read(readings)
    site.agent.stop()
    site.relay.heal()
    return site


@pytest.mark.parametrize("keepalive", [2, 600])
def test_a_broker_that_answers_pings_but_acknowledges_nothing_is_given_up(rig, keepalive):
    site = Site(rig, interval=0.5, broker={"keepalive": keepalive}).start()
    site.relay.alter = lambda piece: re.sub(PUBACK, b"", piece)
    site.agent.wait_for_log("connection lost", timeout=min(keepalive, 30) + PATIENCE)


@repeated_if_held_up
def test_readings_cause_no_disk_writes_while_the_broker_keeps_up(rig):
    site = Site(rig)
    site.sim.unplug()  # Until the agent has connected.
    site.agent.start().wait_online()
    site.sim.replug()
    times = [message.time for message in site.client.wait_count(STATE, 30)]
    rig.kept_time = lambda: all(b - a < 0.3 for a, b in itertools.pairwise(times))
    assert not site.database.exists()


def test_during_an_outage_the_disk_is_written_only_twice_a_second(rig):
    site = Site(rig, interval=0.02).start()
    site.relay.cut()
    site.wait_stored()
    log, writes, began = site.database.with_suffix(".db-wal"), set(), time.monotonic()
    wait_until(lambda: writes.add(round(log.stat().st_mtime, 1)) or len(writes) > 8, "writes")
    assert time.monotonic() - began > 1.4  # A write may be seen twice, while it is under way.


def test_what_a_full_outbox_drops_is_counted(rig):
    site = Site(rig, interval=0, outbox={"max_mb": 0.1}, diagnostics_interval=1).start()
    site.relay.cut()
    logged = int(site.agent.wait_for_log(r"outbox: full; dropped the (\d+) oldest")[1])
    site.relay.heal()
    site.client.wait_for("ninepin/lab/diagnostics", lambda m: m.json["outbox"]["dropped"] >= logged)


def test_messages_wait_for_a_broker_whose_name_is_not_configured(rig):
    site = site_with_backlog(rig, 20, name="home")
    run = site.readings()[0]["run_id"]
    site.agent.settings["brokers"][0]["name"] = "other"
    site.start().agent.wait_for_log("no longer configured")
    site.agent.stop()
    site.agent.settings["brokers"][0]["name"] = "home"
    since = site.client.mark()
    site.start().client.wait_for(HISTORY, lambda message: message.json["run_id"] == run, since)


def test_16_of_a_backlog_are_in_flight_and_after_a_hang_up_those_go_one_at_a_time(rig):
    site = site_with_backlog(rig, 100)
    site.sim.unplug()
    sent = bytearray()  # On the present connection, which hears nothing once the backlog begins.

    def note(piece):
        if b"\x00\x04MQTT" in piece:
            sent.clear()
        sent.extend(piece)
        return True

    def in_flight(connection):
        wait_until(lambda: site.relay.connections == connection and ON_HISTORY in sent, "history")
        time.sleep(1)  # That no more follow is the subject.
        return sent.count(ON_HISTORY)

    site.relay.allows = note
    site.relay.alter = lambda piece: b"" if ON_HISTORY in sent else piece
    connection = site.relay.connections + 1
    site.agent.start()
    wait_until(lambda: sent.count(ON_HISTORY) > 1, "several in flight")
    assert in_flight(connection) <= 16
    site.relay.cut()
    sent.clear()
    site.relay.heal()
    assert in_flight(connection + 1) == 1


def test_a_backlog_moves_even_if_live_messages_exceed_the_brokers_rate(rig):
    site = site_with_backlog(rig, 200)
    site.agent.settings["devices"][0]["interval"] = 0.01
    site.agent.settings["brokers"][0]["max_rate"] = 20
    site.start().room.next_states(40)
    site.client.wait_count(HISTORY, 5, site.client.mark())
