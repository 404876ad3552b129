"""The BER harness: a sweep draws blocks of frames from a source, and adds up their counts."""
