"""Both ways of opening a serial port, and what can happen to one."""

import contextlib
import os
import shutil
import subprocess
import tempfile
import termios
from pathlib import Path

import pytest
from harness import BUILD, PATIENCE, wait_until
from harness.shims import FakeUart

POINTS = [{"name": f"r{n}", "register": n, "writable": True} for n in range(2)]


@pytest.fixture(params=["termios", "libserialport"])
def driver(request, rig):
    return request.param, FakeUart(rig.folder).env if request.param == "libserialport" else {}


def meter(sim, **keys):
    return sim.device("meter", **{"interval": 0.1, "points": POINTS, **keys})


def open_terminals(agent):
    links = []
    for fd in Path(f"/proc/{agent.pid}/fd").iterdir():
        with contextlib.suppress(FileNotFoundError):
            links.append(os.readlink(fd))
    return [link for link in links if link.startswith("/dev/pts/")]


def test_control_bytes_pass_untouched_and_the_line_is_set(rig, driver):
    sim = rig.simulator("modbus", baud=19200, framing="8O2", strict_baud=True)
    # Opened first: from 0.1.2 on, libserialport keeps everybody but root out of its port.
    fd = os.open(sim.link, os.O_RDONLY | os.O_NOCTTY)
    agent = rig.agent([meter(sim)], env=driver[1])
    device = agent.device("meter").wait_online()
    assert f"open ({driver[0]})" in agent.log
    for value in 0x1113, 0x0D00, 0x0A0D, 0xFF7F, 0x031A:
        assert device.set("r0", value)["value"] == value == int(sim.get("holding.0"))
    iflag, _, cflag, *_ = termios.tcgetattr(fd)
    os.close(fd)
    assert iflag & termios.INPCK and not iflag & termios.IGNPAR and cflag & termios.CSTOPB


@pytest.mark.parametrize("flow", ["rtscts", "xonxoff", "none"])
def test_flow_control_reaches_the_kernel(rig, driver, flow):
    sim = rig.simulator("haake-dc50", baud=38400)
    with open(os.open(sim.link, os.O_RDONLY | os.O_NOCTTY), "rb") as terminal:
        settings = termios.tcgetattr(terminal)
        if flow != "rtscts":
            settings[2] |= termios.CRTSCTS  # As the last program may have left it.
        termios.tcsetattr(terminal, termios.TCSANOW, settings)
        agent = rig.agent([sim.device("bath", flow=flow)], env=driver[1])
        agent.device("bath").wait_online()
        iflag, _, cflag, *_ = termios.tcgetattr(terminal)
    assert bool(cflag & termios.CRTSCTS) == (flow == "rtscts")
    assert bool(iflag & termios.IXON) == bool(iflag & termios.IXOFF) == (flow == "xonxoff")
    assert "the port has" not in agent.log


def test_an_xoff_holds_a_request_back_and_a_lost_xon_is_survived(rig):
    sim = rig.simulator("haake-dc50", baud=38400)
    agent = rig.agent([sim.device("bath", flow="xonxoff", interval=0.1)])
    bath = agent.device("bath").wait_online()
    sim.fault("before", b"\x13")
    agent.wait_for_log("no XON has followed")
    sim.heal()
    bath.next_states(2)


def test_a_port_without_parity_is_named_and_not_used(rig):
    uart = FakeUart(rig.folder)
    uart.lose_parity()
    sim = rig.simulator("modbus")
    agent = rig.configuration([meter(sim, framing="7E1")])
    done = agent.cli("read", "meter", env=uart.env, status=1)
    assert "8 data bits instead of 7, no parity instead of even parity" in done.stderr
    assert sim.received() == b""


def test_a_uart_is_exclusive_and_its_signals_are_set(rig):
    uart = FakeUart(rig.folder)
    uart.lose_parity()
    agent = rig.agent([meter(rig.simulator("modbus"), dtr=True, rts=False)], env=uart.env)
    agent.device("meter").wait_online()
    assert uart.modes() == {"exclusive", "rts-off", "low-latency"}
    agent.settings["devices"][0].update(dtr=False, rts=True)
    agent.reload()
    wait_until(lambda: uart.modes() == {"exclusive", "dtr-off", "low-latency"})
    assert "the port has" not in agent.log


def test_a_port_without_signals_is_used_with_a_warning(rig):
    agent = rig.agent([meter(rig.simulator("modbus"), dtr=False)])
    agent.device("meter").wait_online().next_states(2)
    assert agent.log.count("the port has no control of DTR") == 1


def test_rts_cannot_serve_two_purposes(rig):
    sim = rig.simulator("modbus", start=False)
    done = rig.configuration([meter(sim, rts=True, flow="rtscts")]).cli("check", status=2)
    assert "both need the RTS line" in done.stderr


def test_an_unplugged_adapter_is_closed_and_found_again(rig, driver):
    sim = rig.simulator("modbus", baud=19200, framing="8E1")
    agent = rig.agent([meter(sim, interval=600)], env=driver[1])
    device = agent.device("meter").wait_online()
    for value in 1, 2:
        sim.unplug()
        device.wait_offline()
        assert open_terminals(agent) == []
        sim.set("holding.0", value)
        sim.replug()
        last = device.wait_state(r0=value)
    agent.restart()  # The same pty, with its settings as they were left.
    device.wait_state(lambda state: state["run_id"] != last["run_id"], r0=2)
    assert agent.log.count("lost ") == 2


def test_a_second_agent_keeps_off_until_the_first_has_gone(rig, driver):
    sim = rig.simulator("modbus", baud=19200, strict_baud=True)
    first = rig.agent([meter(sim)], env=driver[1])
    first.device("meter").wait_online()
    second = rig.agent([meter(sim)], site="other", env=driver[1])
    second.wait_for_log("in use by another program")
    second.device("meter").wait_offline()
    first.device("meter").next_states(3)
    assert "online" not in second.device("meter").availabilities()
    first.stop()
    second.device("meter").wait_online()


def test_a_uart_gets_rs485_and_low_latency_mode(rig):
    uart = FakeUart(rig.folder)
    sim = rig.simulator("modbus")
    rig.agent([meter(sim, rs485=True)], env=uart.env).device("meter").wait_online()
    assert uart.modes() == {"rs485", "low-latency"}


def test_a_port_without_rs485_mode_is_used_with_a_warning(rig):
    sim = rig.simulator("modbus@1", "modbus@2")
    agent = rig.agent([meter(sim, rs485=True), meter(sim, address=2) | {"name": "other"}])
    agent.device("other").wait_online()
    agent.device("meter").next_states(3)
    assert agent.log.count("no kernel RS-485 mode") == 1


def test_a_low_cts_is_a_timeout_and_nothing_is_sent_later(rig):
    uart = FakeUart(rig.folder)
    sim = rig.simulator("modbus")
    agent = rig.agent([meter(sim, flow="rtscts", interval=600, command_expiry=2)], env=uart.env)
    device = agent.device("meter").wait_online()
    uart.set_cts(False)
    result = device.set("r0", 5)
    assert result["status"] == "expired" and "flow control" in result["error"]
    device.wait_offline()
    uart.set_cts(True)
    device.wait_online()
    assert sim.changes() == []


def test_blocked_output_is_a_timeout_and_no_hang_at_shutdown(rig):
    sim = rig.simulator("modbus", fault="blocked")
    agent = rig.agent([meter(sim, flow="rtscts", timeout=0.2)])
    agent.wait_for_log("offline: .*flow control")
    agent.settings["devices"][0]["timeout"] = 60
    agent.restart().wait_for_log(r"open \(termios\)")
    agent.stop(timeout=30)


def test_what_is_not_a_port_is_named(rig):
    plain = rig.folder / "plain"
    plain.touch()
    device = {"name": "meter", "codec": "modbus", "points": POINTS}
    for port, cause in (plain, "not a serial port"), (rig.folder / "absent", "no such port"):
        done = rig.configuration([{**device, "port": port}]).cli("read", "meter", status=1)
        assert cause in done.stderr


def test_permission_denied_names_the_dialout_group():
    with tempfile.TemporaryDirectory() as name:
        # Root may open anything, and another user may not reach the build.
        folder = Path(name)
        folder.chmod(0o755)
        for part in "bin/ninepin", "lib/ninepin/codecs/cts.so":
            (folder / part).parent.mkdir(parents=True)
            shutil.copy(BUILD / part, folder / part)
        (folder / "port").touch(0o000)
        done = subprocess.run([folder / "bin/ninepin", "scan", folder / "port"], text=True,
                              capture_output=True, timeout=PATIENCE,
                              user=65534 if os.getuid() == 0 else None)
    assert done.returncode == 1 and "Permission denied" in done.stderr and "dialout" in done.stderr


def test_the_agent_starts_without_its_port(rig):
    sim = rig.simulator("modbus", start=False)
    agent = rig.agent([meter(sim)])
    device = agent.device("meter").wait_offline()
    wait_until(lambda: rig.client.all(f"{agent.base}/diagnostics"), "several tries")
    sim.start()
    device.wait_online()
    assert agent.log.count("no such port") == 1
