"""SCOOP across three hosts: network namespaces on a bridge, each with its own sshd.

`make test-hosts` runs this file. It needs root, iproute2 and openssh-server.
"""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import ExitStack, suppress
from pathlib import Path

import pytest
from support import ROOT

import lotdeap

ADDRESSES = ("10.77.0.1", "10.77.0.2", "10.77.0.3")
GENERATIONS = 150


def sh(*command):
    return subprocess.run([*map(str, command)], check=True, capture_output=True, text=True).stdout


class Cluster:
    def __init__(self, folder, stack):
        self.folder, self.switch = folder, f"lotdeap-{os.getpid()}-switch"
        self.hosts = [f"lotdeap-{os.getpid()}-{index}" for index in range(len(ADDRESSES))]
        for name in (self.switch, *self.hosts):
            sh("ip", "netns", "add", name)
            stack.callback(self.remove, name)
        sh("ip", "-n", self.switch, "link", "add", "bridge0", "up", "type", "bridge")
        for key in ("host", "user"):
            sh("ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", folder / key)
        Path("/run/sshd").mkdir(exist_ok=True)
        for index, (name, address) in enumerate(zip(self.hosts, ADDRESSES, strict=True)):
            sh(
                "ip",
                "-n",
                self.switch,
                "link",
                "add",
                f"port{index}",
                "type",
                "veth",
                "peer",
                "name",
                "eth0",
                "netns",
                name,
            )
            sh("ip", "-n", self.switch, "link", "set", f"port{index}", "master", "bridge0", "up")
            sh("ip", "-n", name, "address", "add", f"{address}/24", "dev", "eth0")
            for device in ("lo", "eth0"):
                sh("ip", "-n", name, "link", "set", device, "up")
            settings = (
                f"ListenAddress={address}",
                f"AuthorizedKeysFile={folder}/user.pub",
                "StrictModes=no",
                "PidFile=none",
                "PasswordAuthentication=no",
            )
            sh(
                "ip",
                "netns",
                "exec",
                name,
                "/usr/sbin/sshd",
                "-f",
                "/dev/null",
                "-h",
                folder / "host",
                "-E",
                folder / f"sshd{index}.log",
                *(f"-o{s}" for s in settings),
            )
        ssh = folder / "ssh"
        ssh.write_text(
            f"#!/bin/sh\nexec ssh -F /dev/null -i {folder}/user "
            '-oUserKnownHostsFile=/dev/null -oLogLevel=ERROR "$@"\n'
        )
        ssh.chmod(0o755)
        (folder / "hosts").write_text(
            "".join(f"{address} 1\n" for address in ("127.0.0.1", *ADDRESSES[1:]))
        )

    @staticmethod
    def remove(name):
        for pid in sh("ip", "netns", "pids", name).split():  # All were started by this test.
            with suppress(ProcessLookupError):
                os.kill(int(pid), signal.SIGKILL)
        sh("ip", "netns", "delete", name)

    def cut_off(self, index):
        sh("ip", "-n", self.switch, "link", "set", f"port{index}", "down")

    def bytes_from(self, index):
        return json.loads(sh("ip", "-j", "-s", "-n", self.switch, "link", "show", f"port{index}"))[
            0
        ]["stats64"]["rx"]["bytes"]

    def start(self):
        scoop = (
            "--hostfile",
            "hosts",
            "--external-hostname",
            ADDRESSES[0],
            "--ssh-executable",
            self.folder / "ssh",
        )
        options = (
            "--algorithm",
            "gata",
            "--islands",
            6,
            "--generations",
            GENERATIONS,
            "--checkpoint",
            "run",
            "--output",
            "plan.json",
        )
        script = ROOT / "scenarios" / "distributed.py", "problem.json", *options
        command = (
            "ip",
            "netns",
            "exec",
            self.hosts[0],
            sys.executable,
            "-m",
            "lotdeap",
            "scoop",
            *scoop,
            *script,
        )
        return subprocess.Popen([*map(str, command)], cwd=self.folder, stdin=subprocess.DEVNULL)


@pytest.fixture(scope="module")
def expected():
    problem = lotdeap.generate("overtime", 8, 10)
    return lotdeap.solve(problem, "gata", islands=6, generations=GENERATIONS).plan


@pytest.mark.parametrize("fault", ["none", "down at the start", "cut off in mid-run"])
def test_three_hosts_give_the_same_plan(expected, fault, tmp_path):
    lotdeap.write_problem(expected.problem, tmp_path / "problem.json")
    with ExitStack() as stack:
        cluster = Cluster(tmp_path, stack)
        if fault == "down at the start":
            cluster.cut_off(2)
        process = cluster.start()
        if fault == "cut off in mid-run":
            while cluster.bytes_from(2) < 60_000:
                assert process.poll() is None
                time.sleep(0.05)
            cluster.cut_off(2)
        assert process.wait(300) == 0
        assert cluster.bytes_from(1) > 60_000  # Populations came back, not just greetings.
    assert (
        lotdeap.read_plan(tmp_path / "plan.json", expected.problem).production.tolist()
        == expected.production.tolist()
    )
