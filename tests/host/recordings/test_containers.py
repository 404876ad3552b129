"""Each container gives back exactly the samples that were put in, or says what is wrong."""

import bz2
import gzip
import io
import lzma
import pickle
import struct
import wave
import zipfile
import zlib

import numpy as np
import pytest
import scipy.io.wavfile
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from metamux_host.recordings.containers.wav import wav_header
from metamux_host.recordings.reader import Recording
from metamux_models.errors import MetamuxError

RAILS = np.random.default_rng(1).normal(0, 15, (600, 2)).astype(int) * 256  # exact in 8 bits
X = RAILS @ [1, 1j]
RATE = 2_400_000
I16, F32 = RAILS.astype("<i2").tobytes(), (RAILS / 32768).astype("<f4").tobytes()
I24 = (RAILS * 256).astype("<i4").view("u1").reshape(-1, 4)[:, :3].tobytes()


def saved(write):
    file = io.BytesIO()
    write(file)
    return file.getvalue()


def chunk(name, body, size=None):
    return (
        name + struct.pack("<I", len(body) if size is None else size) + body + bytes(len(body) % 2)
    )


def wav(
    data, tag=1, bits=16, channels=2, rate=RATE, size=None, before=b"", extra=b"", kind=b"RIFF"
):
    form = struct.pack("<HHIIHH", tag, channels, rate, 0, channels * bits // 8, bits) + extra
    return kind + bytes(4) + b"WAVE" + chunk(b"fmt ", form) + before + chunk(b"data", data, size)


def sdriq(data, bits):
    header = struct.pack("<IQQII", RATE, 915_000_000, 1_700_000_000_000, bits, 0)
    return header + struct.pack("<I", zlib.crc32(header)) + data


def segment(data, size=None, kind=5, item=8, is_complex=True, link=b"\x09"):
    """As GNU Radio 3.10 writes it, with one tag. Before 3.9 the links were pairs."""
    tags = link + b"\x07\x02\x00\x07rx_freq\x04" + struct.pack(">d", 915e6) + b"\x06"
    fields = {
        b"strt": struct.pack(">BQ", 11, 149 + len(tags)),
        b"bytes": struct.pack(">BQ", 11, len(data) if size is None else size),
        b"cplx": bytes([not is_complex]),
        b"type": struct.pack(">Bi", 3, kind),
        b"size": struct.pack(">Bi", 3, item),
        b"rx_time": struct.pack(">BIBQBd", 12, 2, 11, 0, 4, 0),
        b"rx_rate": struct.pack(">Bd", 4, RATE),
        b"version": struct.pack(">Bi", 3, 0),
    }
    entries = (link + b"\x07\x02\x00" + bytes([len(k)]) + k + v for k, v in fields.items())
    return b"".join(entries) + b"\x06" + tags + data


def npy(array):
    return saved(lambda file: np.save(file, array))


def mat(variables, **options):
    return saved(lambda file: scipy.io.savemat(file, variables, **options))


def zipped(file):
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("notes.txt", "on the roof")
        archive.writestr("take/x.wav", wav(I16))


WITH_RATE = {
    "x.wav": saved(lambda file: scipy.io.wavfile.write(file, RATE, RAILS.astype("<i2"))),
    "float.wav": saved(
        lambda file: scipy.io.wavfile.write(file, RATE, (RAILS / 32768).astype("f4"))
    ),
    "float44.wav": wav(F32, 3, 32),
    "8.wav": wav((RAILS // 256 + 128).astype("u1").tobytes(), bits=8),
    "24.wav": wav(I24, bits=24),
    "extensible.wav": wav(F32, 0xFFFE, 32, extra=struct.pack("<HHII12x", 22, 32, 3, 3)),
    "auxi.wav": wav(I16, before=chunk(b"auxi", bytes(163))) + chunk(b"LIST", b"INFO"),
    "rf64.wav": wav(
        I16,
        size=2**32 - 1,
        before=chunk(b"ds64", struct.pack("<QQQI", 0, len(I16), 0, 0)),
        kind=b"RF64",
    )
    + chunk(b"LIST", b"INFO"),
    "killed.wav": wav(I16 + b"\1\2", size=0),
    "stale.wav": wav(I16, size=400),
    "streamed.wav": wav(I16, size=2**32 - 1),
    "wav.bin": wav(I16),
    "x.wav.gz": gzip.compress(wav(I16)),
    "x.zip": saved(zipped),
    "16.sdriq": sdriq(I16, 16),
    "24.sdriq": sdriq((RAILS * 256).astype("<i4").tobytes(), 24),
    "meta.dat": segment(F32[:800]) + segment(b"") + segment(F32[800:]),
    "old_meta.dat": segment(I16, kind=1, item=4, is_complex=False, link=b"\x07"),
    "killed_meta.dat": segment(F32[:800]) + segment(F32[800:] + b"\1", size=0),
    "x.mat": mat({"note": "roof", "Fs": float(RATE), "x": X / 32768}),
    "v7.mat": mat({"Y": (X / 32768).astype("c8"), "XDelta": 1 / RATE}, do_compression=True),
    f"gqrx_20240101_120000_915000000_{RATE}_fc.raw": F32,
}
WITHOUT_RATE = {
    "airspy_killed.wav": wav(I16, 0, 0, 0, 0, 0),
    "hackrf_killed.wav": wav((RAILS // 256 + 128).astype("u1").tobytes(), bits=8, rate=0, size=0),
    "x.npy": npy(X / 32768),
    "big_endian.npy": npy((X / 32768).astype(">c8")[None]),
    "channels.npy": npy(np.array([X, -X]) / 32768),
    "columns.npy": npy(RAILS.astype("i2")),
    "rows.npy": npy(RAILS.T.astype("i2", order="C")),
    "fortran.npy": npy(RAILS.astype("i2", order="F")),
    "records.npy": npy(np.frombuffer(I16, [("re", "<i2"), ("im", "<i2")])),
    "x.npz": saved(lambda file: np.savez_compressed(file, iq=X / 32768, fs=RATE)),
    "columns.mat": mat({"iq": RAILS.astype("i2")}, do_compression=True),
    "rows.mat": mat({"iq": RAILS.T / 32768}),
    "apart.mat": mat({"Q": X.imag / 32768, "I": X.real / 32768}),
    "x.cs16.gz": gzip.compress(I16),
    "x.bz2": bz2.compress(F32),
    "x.xz": lzma.compress(I16),
    "doubles.dat": (X / 32768).tobytes(),
    "signed.iq": (RAILS // 256).astype("i1").tobytes(),
    "unsigned.bin": (RAILS // 256 + 128).astype("u1").tobytes(),
    "top_bits.dat": I16,
}
FILES = WITH_RATE | WITHOUT_RATE


def read(folder, name, content):
    (folder / name).write_bytes(content)
    recording = Recording(folder / name)
    return recording, np.concatenate(list(recording.blocks()))


@pytest.mark.parametrize("name", FILES)
def test_the_samples_and_the_rate_come_back(tmp_path, name):
    recording, samples = read(tmp_path, name, FILES[name])
    assert np.array_equal(samples, X) and not recording.flaws
    assert recording.sample_rate_hz == (pytest.approx(RATE) if name in WITH_RATE else None)


def test_a_detached_header(tmp_path):
    (tmp_path / "x.dat.hdr").write_bytes(segment(b"", size=len(F32)))
    recording, samples = read(tmp_path, "x.dat", F32)
    assert np.array_equal(samples, X) and recording.sample_rate_hz == RATE


@pytest.mark.parametrize("rms", [2, 30])
@pytest.mark.parametrize(
    ("format", "dtype", "scale", "middle"),
    [
        ("cs8", "i1", 1, 0),
        ("cu8", "u1", 1, 127.5),
        ("cs16", "<i2", 1, 0),
        ("cs16", "<i2", 200, 0),
        ("cf32", "<f4", 1e-3, 0),
        ("cf64", "<f8", 1, 0),
        ("cu16", "<u2", 200, 1 << 15),
        ("cf32_be", ">f4", 1e-3, 0),
    ],
)
def test_noise_after_silence_tells_its_type(tmp_path, format, dtype, scale, middle, rms):
    values = np.random.default_rng(1).normal(middle, rms * scale, 4000)
    content = bytes(300_000) + (values if "f" in dtype else np.rint(values)).astype(dtype).tobytes()
    assert f"read as {format}" in read(tmp_path, "x.bin", content)[0].notes[0]


REFUSED = {
    "one channel: real-valued": wav(I16, channels=1),
    "format 7 with 8 bits": wav(I16, 7, 8),
    "over 16 MiB": wav(I16, before=chunk(b"junk", b"", 1 << 30)),
    "over 256 chunks": wav(I16, before=chunk(b"junk", b"") * 300),
    "array is real-valued": npy(X.real),
    "array of object": npy(np.array([X, None], object)),
    "shape": npy(np.zeros((70, 70), complex)),
    "several signals": mat({"a": X, "b": X}),
    "no complex vector": mat({"s": {"x": X}}),
    "version 7.3": b"MATLAB 7.3 MAT-file".ljust(600),
    "stream is real-valued": segment(F32, item=4, is_complex=False),
    "12-bit": sdriq(I16, 12),
    "FLAC": b"fLaC" + I16,
    "HDF5": b"\x89HDF\r\n\x1a\n" + I16,
    "Zstandard": b"\x28\xb5\x2f\xfd" + I16,
    "pickle": pickle.dumps(X),
    "text": b"0.25,-0.5\n" * 100,
    "compressed twice": gzip.compress(gzip.compress(I16)),
    "holds no samples": wav(b""),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_what_is_not_read_is_named(tmp_path, cause):
    with pytest.raises(MetamuxError, match=rf"x\.dat: .*{cause}"):
        read(tmp_path, "x.dat", REFUSED[cause])


@pytest.mark.parametrize("name", ["x.npy", "x.mat", "x.cs16.gz", "meta.dat"])
def test_a_truncated_container_gives_its_start_and_says_so(tmp_path, name):
    recording, samples = read(tmp_path, name, FILES[name][:-200])
    assert np.array_equal(samples, X[: len(samples)]) and "truncated" in recording.flaws[0]


def test_wav_headers_that_we_write(tmp_path):
    with wave.open(io.BytesIO(wav_header(len(X), RATE) + I16)) as file:
        assert file.getparams()[:4] == (2, 2, RATE, len(X)) and file.readframes(len(X)) == I16
    large = wav_header(1 << 31, RATE)
    assert large.startswith(b"RF64") and struct.unpack_from("<QQ", large, 20) == (2**33 + 72, 2**33)
    assert np.array_equal(read(tmp_path, "x.wav", large + I16)[1], X)


seeded = settings(
    derandomize=True,
    deadline=None,
    max_examples=300,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)


@seeded
@given(st.sampled_from(sorted(FILES)), st.floats(0, 1))
def test_a_file_cut_short_gives_its_first_samples_or_an_error(tmp_path, name, share):
    try:
        recording, samples = read(tmp_path, name, FILES[name][: int(share * len(FILES[name]))])
    except MetamuxError:
        return
    is_guess = any("type is not stated" in note for note in recording.notes)
    assert np.array_equal(samples, X[: len(samples)]) or (is_guess and share < 0.3)


@seeded
@given(
    st.sampled_from(sorted(FILES)),
    st.dictionaries(st.integers(0, 200) | st.integers(-120, -1), st.integers(0, 255), max_size=4),
)
def test_changed_bytes_give_finite_samples_or_an_error(tmp_path, name, changes):
    content = bytearray(FILES[name])
    for place, value in changes.items():
        content[place] = value
    try:
        _, samples = read(tmp_path, name, content)
    except MetamuxError:
        return
    assert np.isfinite(samples).all() and len(samples) <= 8 * len(X) + 400
