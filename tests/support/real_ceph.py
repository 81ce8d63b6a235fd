"""Stops hosts of a real Ceph, and compares its PG states with what was foretold: `make ceph`.

The cluster keeps its data in memory and listens on the loopback address alone. With a folder as
the argument, its outputs are saved there, which is how `fixtures/ceph` was made.
"""

import collections
import contextlib
import gzip
import io
import json
import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
import uuid
from pathlib import Path

from mttdl_fast import systems

HOSTS = {"ash": 4, "birch": 3, "cedar": 2, "elm": 1, "fir": 1}
RACKS = {"ash": "left", "birch": "right", "cedar": "right", "elm": "left", "fir": "right"}
# The name, the data shards and the profile of each pool.
POOLS = [
    ("copies", 1, None),
    ("careful", 2, "k=2 m=2 crush-failure-domain=host"),
    ("careless", 3, "k=3 m=2 crush-failure-domain=osd"),
    ("local", 4, "plugin=lrc k=4 m=2 l=3 crush-failure-domain=osd"),
]
PLAIN_POOLS = ["copies", "careful", "careless"]
PGS = 32
OUTPUTS = {
    "osd_dump.json": "osd dump -f json",
    "osd_tree.json": "osd tree -f json",
    "osd_tree.txt": "osd tree",
    "report.json": "report",
    "pg_dump.json": "pg dump -f json",
    "pg_dump.txt": "pg dump",
    "pgs_brief.txt": "pg dump pgs_brief",
    "pg_ls.txt": "pg ls",
}
PATIENCE = 240


class Cluster:
    def __init__(self, folder):
        self.folder, self.daemons, self.osds = folder, {}, collections.defaultdict(list)
        with socket.create_server(("127.0.0.1", 0)) as free:
            self.monitor = f"v2:127.0.0.1:{free.getsockname()[1]}"
        settings = {
            "fsid": uuid.uuid4(),
            "mon_host": self.monitor,
            "ms_bind_msgr1": "false",
            **dict.fromkeys(["public_addr", "cluster_addr"], "127.0.0.1"),
            **{f"auth_{who}_required": "none" for who in ("cluster", "service", "client")},
            **{f"{kind}_data": folder / "$name" for kind in ("mon", "mgr", "osd")},
            **dict.fromkeys(["run_dir", "crash_dir"], folder),
            **dict.fromkeys(["log_file", "mon_cluster_log_file"], folder / "$name.log"),
            "mgr_initial_modules": "",
            "mon_data_avail_crit": 0,
            "osd_objectstore": "memstore",
            "osd_crush_update_on_start": "false",
            "osd_pool_default_pg_autoscale_mode": "off",
            "osd_heartbeat_grace": PATIENCE,  # Two busy cores must not pass for a failure.
        }
        lines = ["[global]", *(f"{key} = {value}" for key, value in settings.items()), ""]
        (folder / "ceph.conf").write_text("\n".join(lines))
        self.environment = os.environ | {"CEPH_CONF": str(folder / "ceph.conf")}

    def run(self, command):
        done = subprocess.run(
            command.split(), env=self.environment, capture_output=True, text=True, timeout=PATIENCE
        )
        assert done.returncode == 0, (command, done.stderr)
        return done.stdout

    def launch(self, kind, name, options=""):
        (self.folder / f"{kind}.{name}").mkdir()
        command = f"ceph-{kind} -i {name} {options}"
        if kind != "mgr":
            self.run(f"{command} --mkfs")
        self.daemons[name] = subprocess.Popen(
            [*command.split(), "--foreground"], env=self.environment, stderr=subprocess.DEVNULL
        )

    def start(self):
        self.launch("mon", "monitor", f"--public-addr {self.monitor}")
        self.launch("mgr", "manager")
        for host, count in HOSTS.items():
            for _ in range(count):
                self.osds[host].append(osd := int(self.run("ceph osd create")))
                place = f"root=default rack={RACKS[host]} host={host}"
                self.run(f"ceph osd crush add osd.{osd} 1 {place}")
                self.launch("osd", osd)
        self.run("ceph osd set noout")  # so that nothing is repaired
        for name, data, profile in POOLS:
            if profile:
                self.run(f"ceph osd erasure-code-profile set {name} {profile}")
            self.run(f"ceph osd pool create {name} {PGS} {PGS} {f'erasure {name}' * bool(profile)}")
            # A PG is then active just as long as it is readable.
            self.run(f"ceph osd pool set {name} min_size {data}")
        self.settle(clean=True)
        for name, *_ in POOLS:
            self.run(f"rados -p {name} bench 60 write -b 24576 --max-objects 100 --no-cleanup")
        self.settle(clean=True)

    def stop(self, names):
        for name in names:
            (daemon := self.daemons.pop(name)).kill()
            daemon.wait()

    def stop_host(self, host):
        self.stop(self.osds[host])
        self.run(f"ceph osd down {' '.join(map(str, self.osds[host]))}")
        self.settle()

    def pgs(self):
        return json.loads(self.run("ceph pg dump pgs -f json")).get("pg_stats", [])

    def settle(self, clean=False):
        """Until no PG is between two states, and the manager has heard the last of it."""
        last, deadline = None, time.monotonic() + PATIENCE
        while time.monotonic() < deadline:
            time.sleep(8)
            now = {x["pgid"]: (x["state"], x["stat_sum"]["num_bytes"]) for x in self.pgs()}
            words = {word for state, _ in now.values() for word in state.split("+")}
            busy = words != {"active", "clean"} if clean else words & {"peering", "activating"}
            if now == last and not busy:
                return
            last = now
        raise TimeoutError(f"the PGs did not settle: {words}")

    def pgs_of(self, pool):
        return json.loads(self.run(f"ceph pg ls-by-pool {pool} -f json"))["pg_stats"]

    def read(self, stage, saved):
        texts = {name: self.run(f"ceph {command}") for name, command in OUTPUTS.items()}
        if saved:
            (saved / stage).mkdir(parents=True, exist_ok=True)
            for name, text in texts.items():
                content = _for_a_fixture(text) if name == "report.json" else text
                (saved / stage / f"{name}.gz").write_bytes(gzip.compress(content.encode(), mtime=0))
        return systems.read(*map(io.StringIO, texts.values()))


def _for_a_fixture(text):
    """Without what it tells of this machine, and with each OSD on the host of its bucket."""
    report = json.loads(text)
    hosts = [host for host, count in HOSTS.items() for _ in range(count)]
    report["osd_metadata"] = [{"id": osd, "hostname": host} for osd, host in enumerate(hosts)]
    unneeded = ("health", "monmap", "servicemap", "auth", "paxos")
    return json.dumps({key: x for key, x in report.items() if key not in unneeded})


def is_stopped(pg):
    return bool({"down", "incomplete", "stale", "unknown"} & set(pg["state"].split("+")))


def foretold(system, host):
    pools = system.pools()
    return {name: pools[name].fatal_domains.get(("host", host), 0) for name in PLAIN_POOLS}


def check_local_parity(pgs):
    """Ceph also stops a PG that could be decoded, if it cannot rebuild a local parity at once."""
    for pg in pgs:
        groups = [[osd == 2**31 - 1 for osd in pg["acting"][x : x + 4]] for x in (0, 4)]
        beyond_local = [missing for missing in groups if sum(missing) > 1]
        stops = any(missing[-1] for missing in beyond_local) or sum(map(sum, beyond_local)) > 2
        assert is_stopped(pg) == stops, pg
    print(f"  lrc: Ceph stopped {sum(map(is_stopped, pgs))} PGs, by the rule of the warning")


def check(cluster, saved):
    system = cluster.read("healthy", saved)
    for stage, is_fatal in (("safe-host-down", False), ("fatal-host-down", True)):
        running = [host for host in HOSTS if cluster.osds[host][0] in cluster.daemons]
        host = next(x for x in running if any(foretold(system, x).values()) == is_fatal)
        expected = foretold(system, host)
        cluster.stop_host(host)
        found = {name: sum(map(is_stopped, cluster.pgs_of(name))) for name in PLAIN_POOLS}
        print(f"{stage}: {host}. Foretold {expected}; Ceph stopped {found}", flush=True)
        assert found == expected
        check_local_parity(cluster.pgs_of("local"))
        system = cluster.read(stage, saved)
        assert all((system.pools()[name].margin < 0) == (n > 0) for name, n in found.items())


if __name__ == "__main__":
    if not all(map(shutil.which, ("ceph", "rados", "ceph-mon", "ceph-mgr", "ceph-osd"))):
        sys.exit("This needs Debian's ceph-mon, ceph-osd, ceph-mgr, ceph-base and ceph-common")
    with tempfile.TemporaryDirectory() as scratch, contextlib.ExitStack() as stack:
        cluster = Cluster(Path(scratch))
        stack.callback(lambda: cluster.stop(list(cluster.daemons)))
        cluster.start()
        check(cluster, Path(sys.argv[1]) if sys.argv[1:] else None)
