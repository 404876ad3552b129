"""Speed of the GNU Radio blocks at K = 128, around the channel model. Use GNU Radio's Python."""

import random
import sys
import time

import pmt
from gnuradio import blocks, channels, gr

from metamux.gnuradio import Receiver, Transmitter

PACKETS, PACKET_BYTES = 100, 10 * 1536
NOISE = 0.1768 * 10 ** (-45 / 20)  # the transmitter's level, and an Eb/N0 of 45 dB
PATIENCE_S = 300

if __name__ == "__main__":
    graph, sender, receiver = gr.top_block(), Transmitter(), Receiver()
    channel, store = channels.channel_model(NOISE, 1e-3, 1.000001, [1], 1), blocks.message_debug()
    graph.connect(sender, channel, receiver)
    graph.msg_connect(receiver, "pdus", store, "store")
    payloads = [random.Random(n).randbytes(PACKET_BYTES) for n in range(PACKETS)]
    for payload in payloads:
        sender.take(pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(PACKET_BYTES, list(payload))))

    wall, cpu = time.perf_counter(), time.process_time()
    graph.start()
    while store.num_messages() < PACKETS and time.perf_counter() < wall + PATIENCE_S:
        time.sleep(0.02)
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    megachips = sender.nitems_written(0) / 2e6
    graph.stop()
    graph.wait()
    pdus = map(store.get_message, range(store.num_messages()))
    if [bytes(pmt.u8vector_elements(pmt.cdr(pdu))) for pdu in pdus] != payloads:
        sys.exit(f"only {store.num_messages()} of {PACKETS} packets came back")
    print(
        f"GNU Radio {gr.version()}, {megachips:.1f} Mchip: {megachips / wall:.2f} Mchip/s by the "
        f"clock, and {megachips / cpu:.2f} for each second of CPU time in all threads"
    )
