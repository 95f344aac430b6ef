"""Nothing is lost on the way to the broker: outages, kills, and disks that fail."""

import contextlib
import random
import resource
import shutil
import sqlite3
import time
from datetime import datetime

import pytest

from harness import ROOT, wait_until
from harness.shims import FakeClock, _preload

STATE, HISTORY = "ninepin/lab/room/state", "ninepin/lab/room/history"
ON_HISTORY = bytes([0, len(HISTORY)]) + HISTORY.encode()  # As a packet has it.
RELEASED = ROOT / "tests/released"


class Site:
    """One sensor, and an agent that reaches the broker through a relay."""

    def __init__(self, rig, interval=0.05, broker=None, **settings):
        self.client = rig.client
        self.relay = rig.relay()
        self.sim = rig.simulator("comet-modbus", baud=115200)
        # Even on a busy machine, each request is to give a reading.
        self.agent = rig.agent([self.sim.device("room", interval=interval, timeout=2)], start=False,
                               brokers=[{"url": self.relay.url, **(broker or {})}], **settings)
        self.room = self.agent.device("room")
        self.database = self.agent.state_dir / "outbox-lab.db"

    def start(self):
        since = self.client.mark()
        runs = {reading["run_id"] for reading in self.readings()}
        self.agent.start()
        self.client.wait_for(STATE, lambda message: message.json["run_id"] not in runs, since)
        return self

    def let_it_read(self, count):
        goal = len(self.sim.requests()) + count
        wait_until(lambda: len(self.sim.requests()) >= goal, f"{count} readings", 90)

    def wait_stored(self):
        """Until the outbox has been written thrice more, so that what is waiting now is in it."""
        log = self.database.with_suffix(".db-wal")
        seen = set()
        wait_until(lambda: log.exists() and seen.add(log.stat().st_mtime_ns) or len(seen) > 3,
                   "the outbox to be written")

    def readings(self, since=0):
        return [message.json for message in self.client.all("ninepin/lab/room/+", since)
                if message.topic in (STATE, HISTORY)]

    def missing(self):
        """The gaps in each run's numbers."""
        runs = {}
        for reading in self.readings():
            runs.setdefault(reading["run_id"], set()).add(reading["seq"])
        return [(run, seq) for run, seen in runs.items()
                for seq in range(1, max(seen)) if seq not in seen]

    def wait_complete(self):
        self.room.next_states()
        wait_until(lambda: not self.missing(), "the missed readings")


def seconds(reading):
    return datetime.fromisoformat(reading["time"]).timestamp()


def numbers(messages):
    return [message.json["seq"] for message in messages]


@pytest.mark.parametrize("outage", ["cut", "swallow"])
def test_after_an_outage_the_present_comes_first_and_then_all_that_was_missed(rig, outage):
    site = Site(rig, broker={"keepalive": 2}).start()
    getattr(site.relay, outage)()
    site.agent.wait_for_log("connection lost")
    site.relay.cut()
    site.wait_stored()
    since, healed = site.client.mark(), time.time()
    site.relay.heal()
    site.wait_complete()

    history = site.client.all(HISTORY, since)
    first_state = site.client.all(STATE, since)[0]
    assert first_state.index < history[0].index
    assert first_state.json["seq"] > history[0].json["seq"]
    assert list(dict.fromkeys(numbers(history))) == sorted(set(numbers(history)))
    assert seconds(history[0].json) < healed - 0.5
    assert history[0].json.keys() == first_state.json.keys()
    assert numbers(site.client.all(STATE)) == sorted(numbers(site.client.all(STATE)))


def test_a_broker_that_keeps_up_leaves_no_outbox_behind(rig):
    site = Site(rig).start()
    site.let_it_read(20)
    site.sim.unplug()  # Or the stop might overtake a last reading.
    site.room.wait_offline()
    wait_until(lambda: not site.missing(), "all readings")
    site.agent.stop()
    assert not site.database.exists()


def test_what_was_never_acknowledged_survives_a_kill_with_its_time(rig):
    site = Site(rig).start()
    site.relay.swallow(upstream=False)
    swallowed = time.time()
    since = site.client.wait_for(STATE, lambda message: seconds(message.json) > swallowed).index
    unacknowledged = [message.json for message in site.client.wait_count(STATE, 5, since)]
    site.wait_stored()
    site.agent.kill()
    site.relay.heal()
    site.start()
    for reading in unacknowledged:
        site.client.wait_for(HISTORY, lambda message: message.json == reading)


def test_none_is_missing_after_20_seeded_rounds(rig):
    site = Site(rig, interval=0.02, broker={"keepalive": 1}).start()
    dice = random.Random(6)
    taken = []
    for _ in range(20):
        before = site.room.wait_state()
        dice.choice([site.relay.cut, site.relay.swallow,
                     lambda: site.relay.swallow(upstream=False)])()
        count = dice.randrange(3, 30)
        site.let_it_read(count)
        taken.append((before["run_id"], before["seq"] + count - 2))
        # Each round ends in a new run, or its back-off would only grow.
        ending = dice.choice(["kill", "stop", "recover"])
        if ending == "kill":
            site.wait_stored()  # Its last second is not promised.
            site.agent.kill()
        elif ending == "recover":
            site.relay.heal()
            site.room.next_states()
        site.agent.stop()
        site.relay.heal()
        site.start()
    site.wait_complete()
    wait_until(lambda: {(one["run_id"], one["seq"]) for one in site.readings()} >= set(taken),
               "the end of each run")

    states = [message.json for message in site.client.all(STATE)]
    assert [seconds(state) for state in states] == sorted(seconds(state) for state in states)
    assert len({state["run_id"] for state in states}) == 21
    assert "refuses" not in site.agent.log


def test_each_broker_has_its_own_progress(rig):
    site = Site(rig)
    home = rig.new_broker()
    at_home = rig.new_client(home)
    site.agent.settings["brokers"].append({"url": home.url, "name": "home"})
    site.start()
    site.relay.swallow()
    at_home.wait_count(STATE, 30, at_home.mark())
    site.agent.restart()
    at_home.wait_count(STATE, 5, at_home.mark())
    site.relay.cut()
    site.relay.heal()
    site.wait_complete()
    missed = {(m.json["run_id"], m.json["seq"]) for m in site.client.all(HISTORY)}
    assert len(missed - {(m.json["run_id"], m.json["seq"]) for m in at_home.all(HISTORY)}) >= 20


def test_alarms_survive_a_kill_during_an_outage(rig):
    relay = rig.relay()
    relay.cut()
    sim = rig.simulator("climate-cabinet", baud=115200)
    agent = rig.agent([sim.device("cabinet", interval=0.1)], brokers=[{"url": relay.url}],
                      client=rig.client)
    for code in 398, 399, 400:
        sim.set(alarm=code)
    wait_until(lambda: int(sim.get("alarms")) == 0, "the last alarm to be read")
    agent.kill()
    relay.heal()
    agent.start()
    for code in 398, 399:  # The last one may have been read only just now.
        agent.device("cabinet").wait_event(code=code)


def test_no_alarm_is_taken_while_the_last_is_not_safe(rig):
    relay = rig.relay()
    relay.cut()
    sim = rig.simulator("climate-cabinet", baud=115200)
    (rig.folder / "file").touch()
    agent = rig.agent([sim.device("cabinet", interval=0.05)], brokers=[{"url": relay.url}],
                      client=rig.client, state_dir=rig.folder / "file" / "state")
    for code in 398, 399:
        sim.set(alarm=code)
    agent.wait_for_log('event .*"code":398')
    goal = len(sim.requests()) + 20
    wait_until(lambda: len(sim.requests()) > goal, "polling to go on")
    assert int(sim.get("alarms")) == 1
    relay.heal()
    agent.device("cabinet").wait_event(code=399)


def test_without_a_disk_a_dead_broker_keeps_no_alarm_from_another(rig):
    relay = rig.relay()
    relay.cut()
    sim = rig.simulator("climate-cabinet", baud=115200)
    (rig.folder / "file").touch()
    agent = rig.agent([sim.device("cabinet", interval=0.05)], client=rig.client,
                      brokers=[{"url": relay.url}, {"url": rig.broker.url}],
                      state_dir=rig.folder / "file" / "state")
    for code in 398, 399:
        sim.set(alarm=code)
    agent.device("cabinet").wait_event(code=399)


def test_a_full_outbox_drops_the_oldest_readings_and_keeps_results(rig):
    site = Site(rig, interval=0, outbox={"max_mb": 0.1}).start()
    bath = rig.simulator("haake-dc50", baud=115200).device("bath", interval=60)
    site.agent.settings["devices"].append(bath)
    home = rig.new_broker()
    site.agent.settings["brokers"].append({"url": home.url, "name": "home"})
    at_home = rig.new_client(home, topics=["ninepin/lab/status", "ninepin/lab/+/result"])
    site.agent.reload()
    at_home.wait_for("ninepin/lab/status")
    site.relay.cut()
    site.agent.wait_for_log("connection lost")
    at_home.publish("ninepin/lab/bath/set", {"id": "kept", "temperature_setpoint": 31})
    at_home.wait_for("ninepin/lab/bath/result")
    site.agent.wait_for_log(r"outbox: full; dropped the \d+ oldest")
    site.agent.stop()
    assert site.database.stat().st_size <= 0.1 * 2**20

    site.relay.heal()
    since = site.client.mark()
    site.start().agent.device("bath").wait_result(id="kept", status="ok")
    first = site.client.wait_for(HISTORY, since=since).json
    assert (first["run_id"], first["seq"] - 1) in site.missing()


def backlog(rig):
    site = Site(rig).start()
    site.relay.cut()
    site.agent.wait_for_log("connection lost")
    site.let_it_read(10)
    site.agent.stop()
    site.relay.heal()
    return site


def stored_numbers(site):
    with contextlib.closing(sqlite3.connect(site.database)) as connection:
        return [seq for (seq,) in connection.execute("SELECT seq FROM message ORDER BY seq")]


def test_a_broker_that_hangs_up_on_haste_gets_the_whole_backlog(rig):
    site = backlog(rig)
    connected = []

    def allows(piece):
        if b"\x00\x04MQTT" in piece:
            connected.append(time.monotonic())
        return ON_HISTORY not in piece or time.monotonic() > connected[-1] + 0.8

    site.relay.allows = allows
    site.start().wait_complete()


def test_a_backlog_waits_whole_while_the_broker_hangs_up_on_its_topic(rig):
    site = backlog(rig)
    stored = stored_numbers(site)
    run = site.readings()[0]["run_id"]
    site.relay.allows = lambda piece: ON_HISTORY not in piece
    site.start().agent.wait_for_log(f"hangs up on messages on {HISTORY}")
    site.room.next_states(20)
    assert HISTORY in site.agent.cli("health", status=1).stdout

    site.relay.allows = None
    wait_until(lambda: {one["seq"] for one in site.readings() if one["run_id"] == run}
               >= set(stored), "all that was stored")


def test_a_damaged_message_costs_no_other(rig):
    site = backlog(rig)
    stored = stored_numbers(site)
    run, damaged = site.readings()[0]["run_id"], stored.pop(-3)
    with contextlib.closing(sqlite3.connect(site.database)) as connection, connection:
        connection.execute("""UPDATE message SET members = '"temperature":99' WHERE seq = ?""",
                           [damaged])
    site.start().agent.wait_for_log("is damaged .* set aside")
    site.client.wait_for(HISTORY, lambda m: (m.json["run_id"], m.json["seq"]) == (run, stored[-1]))
    assert [seq for of, seq in site.missing() if of == run] == [damaged]
    assert b'"temperature":99' in site.database.with_suffix(".db.damaged-1").read_bytes()


@pytest.mark.parametrize("damage", [
    lambda content: b"rubbish" * 1000,
    lambda content: content[:4096] + b"\xff" * (len(content) - 4096),
    lambda content: content.replace(b'"temperature":', b'"temperature"9'),
], ids=["rubbish", "pages", "values"])
def test_a_damaged_database_is_set_aside(rig, damage):
    site = backlog(rig)
    damaged = damage(site.database.read_bytes())
    site.database.write_bytes(damaged)
    site.sim.unplug()  # Or a reading might be stored in it before the damage shows.
    site.agent.start().wait_for_log("is damaged")
    assert site.database.with_suffix(".db.damaged-1").read_bytes() == damaged
    site.sim.replug()
    site.room.next_states()
    assert all("temperature" in reading for reading in site.readings())

    site.relay.cut()
    site.wait_stored()
    site.client.messages.clear()
    site.relay.heal()
    site.client.wait_for(HISTORY)


def test_a_database_from_a_newer_release_is_left_untouched(rig):
    site = backlog(rig)
    connection = sqlite3.connect(site.database)
    connection.execute("PRAGMA user_version = 2")
    connection.close()
    content = site.database.read_bytes()
    site.client.messages.clear()
    site.start().agent.wait_for_log("newer release")
    assert "newer release" in site.agent.cli("health", status=1).stdout
    site.relay.cut()
    site.let_it_read(20)
    site.relay.heal()
    site.wait_complete()
    site.agent.stop()
    assert site.database.read_bytes() == content
    assert list(site.agent.state_dir.glob("outbox*")) == [site.database]


def test_a_disk_that_takes_no_more_loses_neither_its_backlog_nor_what_follows(rig):
    site = Site(rig)
    # No file may grow then, which the log must not feel.
    site.agent.command = ["bash", "-c", 'trap "" XFSZ; exec "$@" 2> >(exec cat >&2)', "-",
                          *site.agent.command]
    site.start().relay.cut()
    site.wait_stored()
    resource.prlimit(site.agent.pid, resource.RLIMIT_FSIZE, (0, resource.RLIM_INFINITY))
    site.agent.wait_for_log("cannot store in")
    site.let_it_read(20)
    site.relay.heal()
    site.wait_complete()
    resource.prlimit(site.agent.pid, resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
    site.agent.wait_for_log("storing again")


@pytest.mark.parametrize("restart", [False, True])
def test_waiting_readings_get_their_time_right_when_the_clock_is_stepped(rig, restart):
    clock = FakeClock(rig.folder)
    clock.set_offset(-400 * 86400)
    site = Site(rig, env=clock.env)
    began = time.time()
    site.start().relay.cut()
    assert seconds(site.room.wait_state()) < began - 86400
    site.wait_stored()
    if restart:
        site.agent.stop()
    clock.set_offset(0)
    since = site.client.mark()
    site.relay.heal()
    if restart:
        site.start()
    site.wait_complete()
    times = [seconds(message.json) for message in site.client.all(HISTORY, since)]
    assert times and all(began < moment < time.time() for moment in times)


def test_a_flood_of_commands_is_answered_while_polling_goes_on(rig):
    site = Site(rig).start()
    flood = rig.new_client(topics=[])
    for number in range(3000):
        flood.publish("ninepin/lab/room/set", {"id": number, "nothing": 1}, qos=0, wait=False)
    wait_until(lambda: len({result["id"] for result in site.room.results()}) == 3000, "all results")
    site.wait_complete()


def site_with_fake_disk(rig):
    disk = rig.folder / "disk"
    disk.mkdir()
    return Site(rig, env={**_preload("fake_disk"), "FAKE_DISK": disk}).start(), disk


def test_what_has_waited_a_second_survives_a_power_cut(rig):
    site, disk = site_with_fake_disk(rig)
    site.relay.cut()
    synced_log = disk / "outbox-lab.db-wal"
    syncs = []

    def has_synced_within_a_second():  # Once is enough, since a busy machine only adds to it.
        if synced_log.exists() and (moment := synced_log.stat().st_mtime) not in syncs:
            syncs.append(moment)
        return any(0.2 < after - before < 1 for before, after in zip(syncs[2:], syncs[3:]))

    wait_until(has_synced_within_a_second, "two syncs less than a second apart")
    site.wait_stored()
    site.wait_stored()
    site.agent.kill()
    run, heard = site.readings()[-1]["run_id"], site.readings()[-1]["seq"]
    for file in site.agent.state_dir.glob("outbox*"):
        file.unlink()
    for file in disk.glob("outbox-lab.db"), [synced_log]:
        shutil.copy(*file, site.agent.state_dir)
    site.relay.heal()
    site.start()
    wait_until(lambda: {one["seq"] for one in site.readings() if one["run_id"] == run}
               >= set(range(1, heard + 10)), "the readings from before the power cut")


def test_a_disk_that_hangs_is_unwell_and_holds_up_neither_the_broker_nor_the_stop(rig):
    site, disk = site_with_fake_disk(rig)
    (disk / "hang").touch()
    site.relay.cut()
    site.let_it_read(30)
    site.relay.heal()
    wait_until(lambda: "disk does not answer" in site.agent.cli("health").stdout, "it to be unwell")
    site.agent.cli("health", "--alive", status=0)
    site.room.next_states(3)
    site.agent.stop()
    assert "may be lost" in site.agent.log


def test_an_outbox_of_the_first_release_is_delivered_whole_and_made_private(rig):
    agent = rig.agent(brokers=[{"url": rig.broker.url, "name": "home"}], client=rig.client,
                      start=False)
    agent.state_dir.mkdir()
    database = agent.state_dir / "outbox-lab.db"
    shutil.copy(RELEASED / "outbox-lab.db", database)
    database.chmod(0o644)
    # What that release itself delivers from this file.
    expected = [tuple(line.split(" ", 1))
                for line in (RELEASED / "delivered.txt").read_text().splitlines()]
    assert {topic.rpartition("/")[2] for topic, _ in expected} == {
        "event", "result", "program1", "history"}
    agent.start()
    messages = rig.client.wait_count("ninepin/lab/cabinet/+", len(expected))
    assert [(message.topic, message.text) for message in messages] == expected
    assert database.stat().st_mode & 0o777 == 0o600
    agent.stop()
    assert not database.exists()


def test_the_outbox_is_private(rig):
    site = Site(rig).start()
    site.relay.cut()
    site.wait_stored()
    assert [file.stat().st_mode & 0o777 for file in site.agent.state_dir.glob("outbox*")] == [
        0o600, 0o600]


def test_rejections_give_way_to_readings(rig):
    """Both in the outbox of a broker that is away, and in the memory of one that keeps up."""
    site = Site(rig, outbox={"max_mb": 0.5})
    home = rig.new_broker()
    at_home = rig.new_client(home, topics=[STATE, HISTORY, "ninepin/lab/status"])
    site.agent.settings["brokers"].append({"url": home.url, "name": "home"})
    site.start().relay.cut()
    at_home.wait_for("ninepin/lab/status")
    unknown = {f"p{number}": 1 for number in range(60)}
    for number in range(500):
        at_home.publish("ninepin/lab/room/set", unknown, qos=0, wait=False)
    site.agent.wait_for_log("outbox: full")
    site.wait_stored()
    site.relay.heal()
    site.wait_complete()
    newest = site.room.wait_state()["seq"]
    wait_until(lambda: set(numbers(at_home.all("ninepin/lab/room/+"))) >= set(range(1, newest)),
               "all readings at the other broker")
