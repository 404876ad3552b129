id: metamux_transmitter
label: metamux Transmitter
category: "[metamux]"
flags: [python]

parameters:
- {id: overlap, label: Overlap K, dtype: int, default: "128"}
- {id: pulse, label: Pulse, dtype: string, default: taylor35}
- {id: frame_bytes, label: Frame Bytes, dtype: int, default: "1536"}

inputs:
- {domain: message, id: pdus}

outputs:
- {domain: stream, dtype: complex}

asserts:
- ${ 1 <= overlap <= 192 }
- ${ 1 <= frame_bytes <= 2048 }

templates:
  imports: import metamux.gnuradio
  make: metamux.gnuradio.Transmitter(overlap=${overlap}, pulse=${pulse}, frame_bytes=${frame_bytes})

documentation: |-
  Each PDU of bytes, of any length, becomes a burst at two samples a chip, tagged tx_sob and tx_eob.
  Between bursts there is no output. The pulse is a name, or a file of K taps.

file_format: 1
