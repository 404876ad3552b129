id: metamux_receiver
label: metamux Receiver
category: "[metamux]"
flags: [python]

parameters:
- {id: overlap, label: Overlap K, dtype: int, default: "128"}
- {id: pulse, label: Pulse, dtype: string, default: taylor35}
- {id: frame_bytes, label: Frame Bytes, dtype: int, default: "1536"}
- {id: radio, label: Radio, dtype: string, default: ""}
- {id: chip_rate_hz, label: Chip Rate (Hz), dtype: real, default: samp_rate / 2}
- {id: keep_damaged, label: Keep Damaged, dtype: bool, default: "False"}

inputs:
- {domain: stream, dtype: complex}

outputs:
- {domain: message, id: pdus, optional: true}
- {domain: message, id: frames, optional: true}

asserts:
- ${ 1 <= overlap <= 192 }
- ${ 1 <= frame_bytes <= 2048 }

templates:
  imports: import metamux.gnuradio
  make: |-
    metamux.gnuradio.Receiver(
        overlap=${overlap},
        pulse=${pulse},
        frame_bytes=${frame_bytes},
        radio=${radio},
        chip_rate_hz=${chip_rate_hz},
        keep_damaged=${keep_damaged})

documentation: |-
  Takes two samples a chip, at an RMS level of 0.05 to 0.25. Overlap, pulse and frame bytes must be
  the transmitter's. Radio is x310, n321, ad9361, b2xx or a phase-noise table, such as the one that
  "metamux doctor --save-radio" writes; leave it empty for a quiet radio.

  pdus: each packet. Its metadata has crc_ok, frames, start, clipped, ebn0_db, error_db, level_dbfs
  and carrier_offset, in cycles a chip.
  frames: a dictionary of the same measurements for every frame, intact or not.

file_format: 1
