"""The real UHD driver and the software USRP, shut in a network namespace with loopback alone.

UHD broadcasts when it looks for devices, so no test may open it anywhere else.
"""

import json
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path

import pytest

from metamux_sim.usrp.releases import RELEASES

METAMUX = [sys.executable, "-c", "from metamux_host.cli import main; raise SystemExit(main())"]
# Name resolution refuses to work until the machine has an address other than 127.0.0.1.
_LOOPBACK = 'ip link set lo up && ip address add 127.0.0.2/8 dev lo && exec "$@"'
_ISOLATED = ["unshare", "--map-root-user", "--net", "sh", "-c", _LOOPBACK, "sh"]
_SMALL_LINK = ["--overlap=16", "--particles=4", "--lanes=1", "--lookahead=16", "--frame-bytes=64"]
_PATIENCE_S = 500


def _as_on_a_terminal():
    """A test run in the background would pass on its deafness to Ctrl-C."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


def _uhd_version():
    code = "from metamux_host.devices.usrp.binding import uhd_version; print(uhd_version())"
    return subprocess.check_output([sys.executable, "-c", code], text=True).strip()


class Lab:
    """A running `metamux usrp`, and commands in its namespace."""

    link = _SMALL_LINK
    radiate = ("--frequency-hz", "915e6", "--tx-gain-db", "10")

    def __init__(self, device, log):
        self._log, self.device = log, device
        self.args = self.wait_for("ready: ").split()
        self._enter = ["nsenter", f"--target={device.pid}", "--user", "--net"]
        self._enter += ["--preserve-credentials"]
        addresses = json.loads(self.run("ip", "-json", "address").stdout)
        assert {each["ifname"] for each in addresses if each["addr_info"]} == {"lo"}

    @contextmanager
    def with_the_code(self):
        """Soft decisions work from an Eb/N0 of 13 dB, and hard ones only from 19."""
        self.link = [*_SMALL_LINK[:-1], "--pulse=rect", "--fec=ldpc", "--ldpc-frame=short"]
        try:
            yield
        finally:
            del self.link

    def log(self):
        return self._log.read_text()

    def wait_for(self, text, after=0):
        """The rest of the line that the device prints."""
        deadline = time.monotonic() + _PATIENCE_S
        while text not in (log := self.log()[after:]):
            assert self.device.poll() is None and time.monotonic() < deadline, log
            time.sleep(0.05)
        return log.partition(text)[2].partition("\n")[0]

    def run(self, *command):
        words = [*self._enter, *map(str, command)]
        return subprocess.run(words, capture_output=True, text=True, timeout=_PATIENCE_S)

    def command(self, name, *flags):
        return [*METAMUX, name, *self.args, *self.link, *flags]

    def ber(self, out, *flags):
        """The points of a sweep that must succeed."""
        done = self.run(*self.command("ber", "--backend", "uhd", "--out", out, *flags))
        assert done.returncode == 0, done.stderr + self.log()
        return json.loads(out.read_text())["points"]

    def samples_sent_around_ctrl_c(self, *flags):
        """The length of a burst that is interrupted as it begins. It must be properly ended."""
        before, command = (
            len(self.log()),
            self.command("ber", "--backend=uhd", "--no-survey", *flags),
        )
        with subprocess.Popen([*self._enter, *command], preexec_fn=_as_on_a_terminal) as run:
            try:
                self.wait_for("burst begins", after=before)
                run.send_signal(signal.SIGINT)
                assert run.wait(60) == 130
            finally:
                run.kill()
        return int(self.wait_for("burst sent: ", after=before).split()[0])

    def transfer(self, content, folder, *flags, sender=()):
        """What `rx` on the second radio writes and says, while `tx` sends from the first."""
        sent, received = folder / "sent", folder / "received"
        sent.write_bytes(content)
        rx = [
            "rx",
            "--args",
            self.args[3],
            "--out",
            received,
            *self.radiate[:2],
            *self.link,
            *flags,
        ]
        tx = ["tx", sent, *self.args[:2], *self.radiate, *self.link, *flags, *sender]
        with subprocess.Popen(
            [*self._enter, *METAMUX, *rx], stderr=subprocess.PIPE, text=True
        ) as run:
            try:
                report = ""
                while "Listening" not in report:
                    line = run.stderr.readline()
                    assert line, report
                    report += line
                done = self.run(*METAMUX, *tx)
                assert done.returncode == 0, done.stderr
                report += run.stderr.read()
                assert run.wait() == 0, report
            finally:
                run.kill()
        return received.read_bytes(), report

    def script(self, code):
        """What a Python script prints, as JSON. The device's args are its `sys.argv[1]`."""
        done = self.run(sys.executable, "-c", code, self.args[1])
        assert done.returncode == 0, done.stderr + self.log()
        return json.loads(done.stdout.splitlines()[-1])


@pytest.fixture(scope="session")
def isolated():
    """The words that put a command into a new namespace."""
    if not find_spec("uhd"):
        missing = "UHD is not installed (.ci/install-uhd installs it)"
    elif ".".join((version := _uhd_version()).split(".")[:2]) not in RELEASES:
        missing = f"the software USRP does not speak to UHD {version}"
    elif not all(map(shutil.which, ("unshare", "nsenter", "ip"))):
        missing = "unshare, nsenter or ip is not installed"
    elif subprocess.run([*_ISOLATED, "true"], capture_output=True).returncode:
        missing = "this system allows no network namespace"
    else:
        return _ISOLATED
    (pytest.fail if os.environ.get("CI") else pytest.skip)(f"not run through UHD: {missing}")


@pytest.fixture(scope="session")
def software_usrp(isolated):
    @contextmanager
    def start(*flags):
        with tempfile.NamedTemporaryFile() as log:
            command = [*isolated, *METAMUX, "usrp", *_SMALL_LINK, *flags]
            with subprocess.Popen(command, stdout=log, stderr=log) as device:
                try:
                    yield Lab(device, Path(log.name))
                finally:
                    device.kill()

    return start
