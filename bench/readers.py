"""Times the reading of a large Ceph cluster, and the answer for a ZFS pool: python bench/readers.py

Each figure is that of a whole process, from its start. The cluster is invented, and each of its PGs
has all the fields of a real one.
"""

import gzip
import json
import random
import statistics
import tempfile
from pathlib import Path

from processes import measure

ROOT = Path(__file__).parents[1]
PGS, HOSTS, OSDS_A_HOST, DATA, PARITY = 100_000, 200, 24, 8, 3
ROUNDS = 3
READ = ["-c", "import sys; from mttdl_fast import systems; systems.read(*sys.argv[1:])"]
ASSESS = ["-m", "mttdl_fast._cli", "assess"]


def fixture(name):
    return gzip.decompress((ROOT / f"tests/fixtures/ceph/healthy/{name}.gz").read_bytes()).decode()


def acting_sets():
    """With osd.0 down."""
    rng = random.Random(0)
    for _ in range(PGS):
        hosts = rng.sample(range(HOSTS), DATA + PARITY)
        yield [(OSDS_A_HOST * x + rng.randrange(OSDS_A_HOST)) or 2**31 - 1 for x in hosts]


def write_maps(path):
    osds = range(HOSTS * OSDS_A_HOST)
    pool = {"pool": 1, "pool_name": "bulk", "type": 3, "size": DATA + PARITY, "pg_num": PGS}
    osd_map = {
        "fsid": "invented",
        "pools": [pool | {"erasure_code_profile": "wide"}],
        "osds": [{"osd": osd, "up": int(osd > 0), "in": 1} for osd in osds],
        "erasure_code_profiles": {"wide": {"k": str(DATA), "m": str(PARITY)}},
    }
    nodes = [{"id": osd} for osd in osds]
    for host in range(HOSTS):
        children = list(osds[OSDS_A_HOST * host :][:OSDS_A_HOST])
        nodes.append({"id": -1 - host, "name": f"h{host}", "type": "host", "children": children})
    path.write_text(json.dumps(osd_map) + "\n" + json.dumps({"nodes": nodes}))


def write_dumps(as_json, as_text):
    entry = json.loads(fixture("pg_dump.json"))["pg_map"]["pg_stats"][0]
    heading, row = [x for x in fixture("pg_dump.txt").splitlines() if len(x) > 200][:2]
    cells, columns = row.split(), heading.split()
    with as_json.open("w") as first, as_text.open("w") as second:
        first.write('{"pg_map":{"pg_stats":[')
        print(heading, file=second)
        for seed, acting in enumerate(acting_sets()):
            entry |= {"pgid": f"1.{seed:x}", "up": acting, "acting": acting}
            entry["stat_sum"]["num_bytes"] = size = 3 * 10**11 + seed
            if seed > 0:
                first.write(",")
            first.write(json.dumps(entry, separators=(",", ":")))
            osds = json.dumps(acting, separators=(",", ":"))
            own = {"PG_STAT": entry["pgid"], "BYTES": str(size), "UP": osds, "ACTING": osds}
            print(*map(own.get, columns, cells), sep="    ", file=second)
        first.write("]}}")


def main(folder):
    maps, as_json, as_text = (folder / name for name in ("maps.json", "pgs.json", "pgs.txt"))
    write_maps(maps)
    write_dumps(as_json, as_text)
    zfs = [*ROOT.glob("examples/zpool_*.txt"), "--rebuild-speed=100MB/s", "--ure=1e-15"]
    page = f"--html={folder / 'page.html'}"
    cases = {
        "ZFS, the report": [*ASSESS, *zfs],
        "  with its page": [*ASSESS, *zfs, page],
        f"Ceph, reading {as_json.stat().st_size / 1e6:.0f} MB of JSON": [*READ, maps, as_json],
        f"  {as_text.stat().st_size / 1e6:.0f} MB of text": [*READ, maps, as_text],
        "  the report, from JSON": [*ASSESS, maps, as_json],
        "  the report and its page": [*ASSESS, maps, as_json, page],
    }
    print(f"{'':<32}{'seconds':>9}{'peak MB':>9}")
    for name, arguments in cases.items():
        rounds = [measure(arguments) for _ in range(ROUNDS)]
        medians = map(statistics.median, zip(*rounds, strict=True))
        print("{:<32}{:>9.2f}{:>9.0f}".format(name, *medians), flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
