"""Under a real GNU Radio. `.ci/check-radio-tools` runs this, and names the Companion's folder."""

import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr

from metamux.gnuradio import Receiver, Transmitter

SMALL = {"overlap": 16, "frame_bytes": 64}


@pytest.fixture(scope="module")
def compiled(tmp_path_factory):
    """The examples as Python, after an install into a new home."""
    home, tools = tmp_path_factory.mktemp("home"), Path(os.environ["GRC_BIN"])
    environment = {k: v for k, v in os.environ.items() if not k.startswith(("XDG_", "GRC_"))}
    environment["HOME"] = str(home)
    command = "from metamux_host.cli import main; raise SystemExit(main(['gnuradio']))"
    subprocess.run([tools / "python", "-c", command], env=environment, check=True)
    examples = list(home.rglob("*.grc"))
    subprocess.run([tools / "grcc", "-o", home, *examples], env=environment, check=True)
    return home


def test_the_first_example_carries_its_packets_at_k_128(compiled):
    flowgraph = [sys.executable, compiled / "metamux_channel_model.py"]
    printed = subprocess.check_output(flowgraph, text=True, timeout=200)
    assert printed.count("(crc_ok . #t)") == printed.count("3072 bytes") == 10


def test_the_usrp_example_sends_and_receives_through_the_software_usrp(compiled, software_usrp):
    with software_usrp("--image=stock") as lab:
        received = lab.script(f"""
import json, sys, time
sys.path.insert(0, {str(compiled)!r})
from gnuradio import blocks
from metamux_usrp import metamux_usrp
graph, store = metamux_usrp(args=sys.argv[1], tx_gain_db=10), blocks.message_debug()
graph.msg_disconnect(graph.receiver, "pdus", graph.printer, "print")
graph.msg_connect(graph.receiver, "pdus", store, "store")
graph.start()
deadline = time.monotonic() + 60
while store.num_messages() < 2 and time.monotonic() < deadline:
    time.sleep(0.1)
graph.stop()
graph.wait()
print(json.dumps(store.num_messages()))
""")
    assert received >= 2


def run(graph, is_done):
    graph.start()
    deadline = time.monotonic() + 60
    while not is_done() and time.monotonic() < deadline:
        time.sleep(0.05)
    graph.stop()
    graph.wait()


def test_pdus_become_tagged_bursts_and_come_back_with_their_quality():
    payloads = [np.random.default_rng(size).bytes(size) for size in (200, 0, 64)]
    graph, samples = gr.top_block(), blocks.vector_sink_c()
    sender, receiver = Transmitter(**SMALL), Receiver(**SMALL, radio="x310")
    packets, frames = blocks.message_debug(), blocks.message_debug()
    graph.connect(sender, receiver)
    graph.connect(sender, samples)
    graph.msg_connect(receiver, "pdus", packets, "store")
    graph.msg_connect(receiver, "frames", frames, "store")
    sender.take(pmt.intern("no PDU"))
    for payload in payloads:
        sender.take(pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(len(payload), list(payload))))
    run(graph, lambda: packets.num_messages() == 3 and len(samples.tags()) == 6)

    pdus = [packets.get_message(n) for n in range(packets.num_messages())]
    assert [bytes(pmt.u8vector_elements(pmt.cdr(pdu))) for pdu in pdus] == payloads
    metadata = pmt.to_python(pmt.car(pdus[0]))
    assert (metadata["crc_ok"], metadata["frames"], frames.num_messages()) == (True, 4, 6)
    assert metadata["level_dbfs"] == pytest.approx(-15, abs=0.5)
    assert metadata["start"] == pytest.approx(1024, abs=16)
    starts, ends = (
        [tag.offset for tag in samples.tags() if str(tag.key) == key]
        for key in ("tx_sob", "tx_eob")
    )
    assert [*starts, len(samples.data())] == [0, *(end + 1 for end in ends)]
