"""`ninepin run`, and the other commands."""

import signal
import subprocess

from .config import to_libconfig
from .device import Device
from .process import BUILD, PATIENCE, SANITIZER_REPORT, Process, environment

NINEPIN = BUILD / "bin/ninepin"


def run_ninepin(*words, env=None, status=None, timeout=2 * PATIENCE, input="", **options):
    """Runs a command to its end. `status` is the exit status to insist on."""
    __tracebackhide__ = True
    done = subprocess.run([NINEPIN, *map(str, words)], env=environment(env or {}), input=input,
                          capture_output=True, encoding="utf-8", errors="replace", timeout=timeout,
                          **options)
    assert done.returncode >= 0 and not SANITIZER_REPORT.search(done.stderr), done.stderr
    assert status in (None, done.returncode), f"exit {done.returncode}: {done.stdout}{done.stderr}"
    return done


class Agent(Process):
    """`settings` is the configuration. Change it, then reload() or restart()."""

    def __init__(self, folder, settings, client=None, env=None, args=()):
        folder.mkdir()
        self.folder = folder
        self.client = client
        self.config_path = folder / "ninepin.conf"
        self.state_dir = folder / "state"
        self.settings = {"site": "lab", "state_dir": self.state_dir, **settings}
        self.base = f"ninepin/{self.settings['site']}"
        self._written = None
        self.write_config()
        super().__init__([NINEPIN, "run", "-c", self.config_path, *args],
                         folder.with_suffix(".log"), env)

    def write_config(self):
        """A file that the test wrote by itself stays until `settings` change."""
        text = to_libconfig(self.settings)
        if text != self._written:
            self.config_path.write_text(text)
            self._written = text

    def start(self, **options):
        self.write_config()
        self._started_at = self.client.mark() if self.client else 0
        return super().start(**options)

    def reload(self):
        """Sends SIGHUP, and returns a mark for wait_for_log."""
        self.write_config()
        since = self.log_mark()
        self.signal(signal.SIGHUP)
        return since

    def reload_and_wait(self, status=0, **options):
        """`ninepin reload`, which returns when the configuration is in force."""
        __tracebackhide__ = True
        return self.cli("reload", status=status, **options)

    def wait_online(self, timeout=PATIENCE):
        """Until this run has said `online` on its status topic."""
        __tracebackhide__ = True
        self.client.wait_for(f"{self.base}/status", lambda m: m.text == "online" and not m.retain,
                             self._started_at, timeout)
        return self

    def device(self, name):
        return Device(self.client, f"{self.base}/{name}")

    def cli(self, command, *words, **options):
        """`ninepin COMMAND -c <this configuration> WORDS...`; see run_ninepin."""
        __tracebackhide__ = True
        self.write_config()
        return run_ninepin(command, "-c", self.config_path, *words, **{"env": self.env, **options})
