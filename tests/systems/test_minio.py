import re

import pytest

from mttdl_fast import systems
from outputs import MINIO, groups_of, read

POOL = "http://h{1...4}/d{1...8}"


@pytest.mark.parametrize(
    ("words", "sets", "width", "parity"),
    [
        ([POOL], 2, 16, 4),
        (["EC:2", POOL], 2, 16, 2),
        ([POOL, "MINIO_ERASURE_SET_DRIVE_COUNT=8"], 4, 8, 4),
        (["http://h{1...3}/d{1...10}"], 2, 15, 4),
        (["http://h{1...4}/d{1...15}"], 5, 12, 4),  # 15 would be uneven over the hosts.
        (["http://h{1...18}/d{1...4}"], 8, 9, 4),
        (["/d{1...3}"], 1, 3, 1),
        (["/d{1...5}"], 1, 5, 2),
        (["/d{1...7}"], 1, 7, 3),
        (["minio", "server", *(f"http://h{k}/d" for k in range(4))], 1, 4, 2),
    ],
)
def test_sets_have_minios_size_and_parity(words, sets, width, parity):
    assert groups_of(systems.read(*words)) == [(width, parity, 0)] * sets


def test_the_host_varies_fastest():
    first = systems.read("http://h{08...11}:9000/d{a...f}").to_dict()["groups"][0]["disks"]
    assert first == [f"http://h{h}:9000/d{d}" for d in "abc" for h in ("08", "09", "10", "11")]
    assert systems.read(POOL, "EC:4").fatal_domains() == []
    assert systems.read(POOL, "EC:3").fatal_domains() == [("host", f"h{k}") for k in range(1, 5)]


def test_settings_give_several_pools_and_the_standard_parity():
    assert {x: pool.layout for x, pool in read(MINIO).pools().items()} == {
        "pool 1": "2 x 13+3",
        "pool 2": "1 x 9+3",
    }


@pytest.mark.parametrize(
    "text",
    [
        f"# minio server {POOL}",
        f"$ minio server --console-address ':9001' --quiet \\\n  {POOL} &",
        f"services:\n  a:\n    command: server --address=:9000 {POOL}\n"
        f'  b:\n    command: ["server", "{POOL}"]',
        f'Environment="MINIO_VOLUMES={POOL}"\nExecStart=minio server $MINIO_OPTS $MINIO_VOLUMES',
        f"export MINIO_VOLUMES='{POOL}'  # all of them",
        f"minio server --log-compress --compat -C /etc/minio --idle-timeout 1s {POOL}",
        f'MINIO_ARGS=""\nMINIO_ENDPOINTS=/d{{1...4}}\nMINIO_VOLUMES={POOL}',
        f"ExecStartPre=sh -c 'echo MINIO_VOLUMES is set'\nMINIO_VOLUMES={POOL}",
        f"MINIO_ENDPOINTS={POOL}\nMINIO_STORAGE_CLASS_STANDARD=",
        f"env:\n- name: MINIO_VOLUMES\n  value: {POOL}\n"
        "- name: MINIO_STORAGE_CLASS_RRS\n  value: EC:1",
    ],
)
def test_pools_are_found_wherever_they_are_kept(text):
    assert read(text).to_dict() == systems.read(POOL).to_dict()


@pytest.mark.parametrize(
    "form",
    [
        "- name: {0}\n  value: '{1}'",
        '- value: "{1}"\n  name: {0}',
        '- {{name: {0}, value: "{1}"}}',
        '  "{0}": "{1}"',
        "ENV {0} {1}",
        "- {0}={1}",
    ],
)
def test_the_parity_and_the_set_size_are_found_in_every_form(form):
    settings = {"MINIO_STORAGE_CLASS_STANDARD": "EC:2", "MINIO_ERASURE_SET_DRIVE_COUNT": 8}
    text = "\n".join([f"minio server {POOL}", *(form.format(*x) for x in settings.items())])
    assert groups_of(read(text)) == [(8, 2, 0)] * 4


@pytest.mark.parametrize(("hosts", "each"), [(3, 16), (4, 15), (5, 4), (18, 4), (2, 12)])
def test_a_layout_on_hosts_is_cut_as_its_urls_are(hosts, each):
    with pytest.warns(UserWarning, match="erasure sets"):
        layout = systems.spread(f"EC:4 {hosts * each} drives", hosts=hosts)
    urls = systems.read(f"http://h{{1...{hosts}}}/d{{1...{each}}}", "EC:4")
    assert groups_of(layout) == groups_of(urls)
    assert len(layout.fatal_domains()) == len(urls.fatal_domains())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("http://h{1..4}/d{1...8}", "three dots"),
        ("http://$HOST{1...4}/d", "is not a MinIO pool"),
        ("http://h{4...1}/d", "must not go down"),
        ("http://h{1...17}/d", "cannot divide 17 drives"),
        ("http://h{1...999999}/d{1...999999}", "disks"),
        (f"{POOL} EC:9", "at most EC:8"),
        (f"{POOL} EC:4 EC:3", "different parities"),
        (f"{POOL} EC:x", "is not a parity"),
        (f"{POOL} {POOL}", "named twice"),
        (f"{POOL} http://h9/d", "in every pool, or in none"),
        (f"MINIO_VOLUMES={POOL}\nminio server /d{{1...4}}", "different server pools"),
        ("MINIO_ROOT_USER=me", "pools are missing"),
        (f"pools:\n - - {POOL}", "YAML"),
        (f"minio server --config /etc/minio.yaml {POOL}", "from that config file"),
        (f"minio server --new-flag {POOL} http://g{{1...4}}/d", "the unknown flag '--new-flag'"),
        (f"command: >\n minio server {POOL}\n http://g{{1...4}}/d", "looks like a pool"),
        (
            f"minio server {POOL}\n- name: MINIO_STORAGE_CLASS_STANDARD\n  valueFrom:",
            "the value of 'MINIO_STORAGE_CLASS_STANDARD' is not there",
        ),
        (f"minio server {POOL}\nMINIO_STORAGE_CLASS_STANDARD=${{EC}}", "is not a parity"),
        (f"http://h{{1...999}}/{'x' * 99}{{1...999}}", "50,000,000 characters in all"),
    ],
)
def test_what_minio_would_not_start_with_is_refused(text, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        read(text)
