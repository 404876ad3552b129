"""Formats that are recognized and not read, so that none is taken for raw samples."""

import re

from metamux_models.errors import MetamuxError

_CONVERT = "convert it to WAV, SigMF or raw samples"
_UNPACK = "unpack it first"
_NO_SIGNAL = "give a recording of I and Q"
_FORMATS = {
    rb"MATLAB 7\.3 MAT": ("a version 7.3 MAT-file", "save it with -v7"),
    rb"# Created by Octave|Octave-1-[LB]": ("in Octave's own format", "save it with -v7"),
    rb"\x89HDF\r\n": ("an HDF5 file, such as Digital RF's", _CONVERT),
    rb"fLaC": ("a FLAC file", _CONVERT),
    rb"OggS\x00": ("an Ogg file", _CONVERT),
    rb"ID3[\x02-\x04]\x00": ("an MP3 file", _NO_SIGNAL),
    rb"FORM....AIF[FC]": ("an AIFF file", _CONVERT),
    rb"caff\x00\x01": ("a Core Audio file", _CONVERT),
    rb"\.snd\x00": ("a Sun audio file", _CONVERT),
    rb"riff\x2e\x91\xcf\x11": ("a Wave64 file", _CONVERT),
    rb"ZIQ_": ("SatDump's ZIQ", _CONVERT),
    rb"BLUE(?:EEEI|IEEE)": ("a MIDAS BLUE file", _CONVERT),
    rb"TDSm": ("an NI TDMS file", _CONVERT),
    rb"\{TYPE: ?SMU-": ("a Rohde & Schwarz waveform", _CONVERT),
    rb"\xd4\xc3\xb2\xa1|\xa1\xb2\xc3\xd4|\x0a\x0d\x0d\x0a": ("a packet capture", _CONVERT),
    rb"\x80[\x04\x05]\x95....\x00{4}|\x80[\x02\x03]cnumpy": ("a Python pickle", "use numpy.save"),
    rb"\x28\xb5\x2f\xfd": ("compressed with Zstandard", _UNPACK),
    rb"\x04\x22\x4d\x18": ("compressed with LZ4", _UNPACK),
    rb"\x1f\x8b\x08|\xfd7zXZ|BZh[1-9]": ("compressed twice", _UNPACK),
    rb"7z\xbc\xaf\x27\x1c": ("a 7-Zip archive", _UNPACK),
    rb"Rar!\x1a\x07": ("a RAR archive", _UNPACK),
    rb"PK\x03\x04": ("a zip archive in a pipe or under another name", _UNPACK),
    rb".{257}ustar": ("a tar archive in a pipe or under another name", _UNPACK),
    rb"\x89PNG\r\n|\xff\xd8\xff[\xe0\xe1]..(?:JFIF|Exif)": ("a picture", _NO_SIGNAL),
    rb"%PDF-": ("a PDF document", _NO_SIGNAL),
    rb"(?:\xef\xbb\xbf)?(?=[^\n]*\n)[\t\n\r -~]{32,}\Z": ("text, such as CSV", _CONVERT),
}
_SUFFIXES = {"wav": "WAV", "npy": "NumPy", "mat": "MATLAB -v6 or -v7"}


def refuse_foreign(start: bytes, suffix: str) -> None:
    for signature, (name, advice) in _FORMATS.items():
        if re.match(signature, start, re.DOTALL):
            raise MetamuxError(f"it is {name}, which is not read: {advice}")
    if suffix in _SUFFIXES and start:
        raise MetamuxError(
            f"it is named .{suffix}, but has no header of a {_SUFFIXES[suffix]} file: "
            "if it is raw samples, give --format"
        )
