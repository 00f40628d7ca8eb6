"""SCOOP across three hosts: network namespaces on a bridge, each with its own sshd.

`make test-hosts` runs this file. It needs root, iproute2 and openssh-server.
"""

import json
import os
import shlex
import signal
import subprocess
import sys
import time
from contextlib import ExitStack, suppress
from pathlib import Path

import psutil
import pytest
from support import ROOT, wait_until

import lotdeap

ADDRESSES = {"node1": "10.77.0.1", "node2": "10.77.0.2", "node3": "10.77.0.3"}
ISLANDS, GENERATIONS = 6, 100
SOME_POPULATIONS = 60_000  # Bytes: more than ssh's and SCOOP's greetings.


def sh(command):
    return subprocess.run(shlex.split(command), check=True, capture_output=True, text=True).stdout


def quoted(path):
    return shlex.quote(str(path))


class Cluster:
    def __init__(self, folder, stack):
        self.folder, self.switch = folder, f"lotdeap-{os.getpid()}-switch"
        self.hosts = [f"lotdeap-{os.getpid()}-{index}" for index in range(len(ADDRESSES))]
        for name in (self.switch, *self.hosts):
            sh(f"ip netns add {name}")
            stack.callback(self.remove, name)
        sh(f"ip -n {self.switch} link add bridge0 up type bridge")
        for key in ("host", "user"):
            sh(f"ssh-keygen -q -t ed25519 -N '' -f {folder}/{key}")
        Path("/run/sshd").mkdir(exist_ok=True)
        names = {"localhost": "127.0.0.1", **ADDRESSES}.items()
        (folder / "names").write_text("".join(f"{address} {name}\n" for name, address in names))
        for index, (name, address) in enumerate(zip(self.hosts, ADDRESSES.values(), strict=True)):
            sh(f"ip -n {self.switch} link add port{index} type veth peer name eth0 netns {name}")
            sh(f"ip -n {self.switch} link set port{index} master bridge0 up")
            sh(f"ip -n {name} address add {address}/24 dev eth0")
            for device in ("lo", "eth0"):
                sh(f"ip -n {name} link set {device} up")
            sshd = (
                f"/usr/sbin/sshd -f /dev/null -h {folder}/host -E {folder}/sshd{index}.log "
                f"-oListenAddress={address} -oAuthorizedKeysFile={folder}/user.pub "
                "-oPidFile=none -oStrictModes=no -oPasswordAuthentication=no"
            )
            assert self.run_on(index, sshd).wait() == 0
        (folder / "ssh").write_text(
            f"#!/bin/sh\nexec ssh -F /dev/null -i {folder}/user "
            '-oUserKnownHostsFile=/dev/null -oLogLevel=ERROR "$@"\n'
        )
        (folder / "ssh").chmod(0o755)
        (folder / "hosts").write_text("".join(f"{name} 1\n" for name in ADDRESSES))

    def run_on(self, index, command):
        """Start a command on a host, which has its own name and its own view of /etc/hosts."""
        script = f"mount --bind names /etc/hosts && hostname node{index + 1} && exec {command}"
        inside = shlex.split(f"ip netns exec {self.hosts[index]} unshare --uts --mount sh -c")
        return subprocess.Popen(
            [*inside, script], cwd=self.folder, stdin=subprocess.DEVNULL, start_new_session=True
        )

    @staticmethod
    def remove(name):
        for pid in sh(f"ip netns pids {name}").split():  # All were started by this test.
            with suppress(ProcessLookupError):
                os.kill(int(pid), signal.SIGKILL)
        sh(f"ip netns delete {name}")

    def programs(self):
        pids = [pid for name in self.hosts for pid in sh(f"ip netns pids {name}").split()]
        return {one.info["name"] for one in psutil.process_iter(["name"]) if str(one.pid) in pids}

    def cut_off(self, index):
        sh(f"ip -n {self.switch} link set port{index} down")

    def bytes_from(self, index):
        (link,) = json.loads(sh(f"ip -j -s -n {self.switch} link show port{index}"))
        return link["stats64"]["rx"]["bytes"]

    def start(self, generations=GENERATIONS):
        return self.run_on(
            0,
            f"{quoted(sys.executable)} -m lotdeap scoop "
            f"--hostfile hosts --ssh-executable {self.folder}/ssh "
            f"{quoted(ROOT / 'scenarios' / 'distributed.py')} problem.json --algorithm gata "
            f"--islands {ISLANDS} --generations {generations} --checkpoint run --output plan.json",
        )


@pytest.fixture(scope="module")
def expected():
    problem = lotdeap.generate("overtime", 8, 10)
    return lotdeap.solve(problem, "gata", islands=ISLANDS, generations=GENERATIONS).plan


@pytest.mark.parametrize("fault", ["none", "down at the start", "cut off in mid-run"])
def test_three_hosts_give_the_same_plan(expected, fault, tmp_path):
    lotdeap.write_problem(expected.problem, tmp_path / "problem.json")
    with ExitStack() as stack:
        cluster = Cluster(tmp_path, stack)
        if fault == "down at the start":
            cluster.cut_off(2)
        process = cluster.start()
        if fault == "cut off in mid-run":
            while cluster.bytes_from(2) < SOME_POPULATIONS:
                assert process.poll() is None
                time.sleep(0.05)
            cluster.cut_off(2)
        assert process.wait(300) == 0
        assert cluster.bytes_from(1) > SOME_POPULATIONS
        assert (cluster.bytes_from(2) >= SOME_POPULATIONS) == (fault != "down at the start")
    plan = lotdeap.read_plan(tmp_path / "plan.json", expected.problem)
    assert plan.production.tolist() == expected.production.tolist()


@pytest.mark.parametrize(
    ("send", "number"), [(os.killpg, signal.SIGINT), (os.kill, signal.SIGTERM)]
)
def test_a_stopped_run_leaves_its_plan_and_no_process_on_any_host(expected, send, number, tmp_path):
    lotdeap.write_problem(expected.problem, tmp_path / "problem.json")
    with ExitStack() as stack:
        cluster = Cluster(tmp_path, stack)
        process = cluster.start(10**6)
        wait_until(lambda: min(map(cluster.bytes_from, (1, 2))) > SOME_POPULATIONS)
        send(process.pid, number)
        assert process.wait(60) == 130
        wait_until(lambda: cluster.programs() == {"sshd"}, 25)
    assert lotdeap.read_plan(tmp_path / "plan.json", expected.problem).feasible
