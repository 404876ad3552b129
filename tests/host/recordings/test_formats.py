"""Recordings as other tools save them."""

import json
import shutil

import numpy as np
import pytest
import sigmf
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from scipy.signal import resample_poly

from metamux_host.recordings.metadata import MAX_METADATA_BYTES
from metamux_host.recordings.reader import Recording
from metamux_models.errors import MetamuxError


@pytest.mark.parametrize(
    ("datatype", "dtype", "scale", "middle"),
    [
        ("ci16_be", ">i2", 1, 0),
        ("cu16_le", "<u2", 1, 2**15),
        ("ci32_le", "<i4", 2**16, 0),
        ("ci32_be", ">i4", 1, 0),
        ("cu32_be", ">u4", 2**16, 2**31),
        ("cf32_le", "<f4", 2**-15, 0),
        ("cf32_be", ">f4", 1, 0),
        ("cf64_le", "<f8", 1e-9, 0),
    ],
)
def test_every_kind_of_sample_at_any_scale(sent, datatype, dtype, scale, middle):
    values = sent.samples * float(scale) + middle
    sent.save((values if "f" in dtype else np.rint(values)).astype(dtype), datatype=datatype)
    sent.survives()


@pytest.mark.parametrize(("name", "raw"), [("x.cs8", [128, 127]), ("x.cu8", [0, 255])])
def test_eight_bits_reach_full_scale(tmp_path, name, raw):
    (tmp_path / name).write_bytes(bytes(raw))
    assert next(Recording(tmp_path / name).blocks()).tolist() == [-32768 + 32512j]


@pytest.mark.parametrize("name", ["take.1", "take.1.sigmf-data"])
def test_any_of_its_names(sent, name):
    sent.survives(name=sent.folder / name)


@pytest.mark.parametrize("suffix", [".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip"])
def test_archives_whole_and_truncated(sent, suffix):
    archive = sent.folder / f"packed{suffix}"
    sigmf.fromfile(sent.meta).tofile(archive)
    sent.survives(name=archive)
    sent.survives(name=sent.folder / "packed")
    archive.write_bytes(archive.read_bytes()[:5000])
    sent.is_refused("truncated", name=archive)


def test_an_archive_of_two_recordings(sent, tmp_path_factory):
    shutil.copy(sent.meta, sent.folder / "other.sigmf-meta")
    archive = shutil.make_archive(tmp_path_factory.mktemp("two") / "two", "tar", sent.folder)
    sent.is_refused("holds 2 SigMF recordings", name=archive)


@pytest.mark.parametrize(
    ("name", "dtype", "flags"),
    [
        ("x.cf32", "<f4", ()),
        ("usrp_samples.dat", "<i2", ()),
        ("sink", "<f4", ()),
        ("x.cs16", ">i2", ("--format", "ci16_be")),
    ],
)
def test_raw_files(sent, name, dtype, flags):
    (sent.samples / (32768 if "f" in dtype else 1)).astype(dtype).tofile(sent.folder / name)
    sent.survives(*sent.flags, *flags, name=sent.folder / name)


def test_captures_with_headers_in_a_file_of_another_name(sent):
    cut, whole = sent.frame(2).start + 1500, sent.samples.astype("<i2")
    sent.document["captures"] = [
        {"core:sample_start": 100, "core:header_bytes": 7},
        {"core:sample_start": 900},
        {"core:sample_start": 100 + cut, "core:header_bytes": 33},
    ]
    sent.save(b"", dataset="take.bin", offset=100, trailing_bytes=3)
    parts = b"h" * 7, whole[:cut].tobytes(), b"h" * 33, whole[cut:].tobytes(), b"end"
    (sent.folder / "take.bin").write_bytes(b"".join(parts))
    sent.survives()


def test_the_first_of_two_channels(sent):
    sent.save(np.hstack([sent.samples, sent.samples[::-1]]), num_channels=2)
    assert "the first was read" in sent.survives()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_metadata_of_another_tool(sent, encoding):
    fields = {"core:datatype": "ci16_le", "core:sample_rate": "2000000", "x:note": "1 µs"}
    document = {"global": fields, "captures": {"core:sample_start": 0.0}}
    fields["metamux:link"] = {"overlap": 16.0, "frame_bytes": "64"}
    sent.meta.write_text(json.dumps(document, ensure_ascii=False), encoding)
    sent.survives()


@pytest.mark.parametrize(("up", "down"), [(4, 5), (768, 625), (25, 2)])
def test_other_sample_rates(sent, up, down):
    resampled = resample_poly(sent.samples / 32768, up, down, window=("kaiser", 9)).astype("<f4")
    sent.save(resampled, datatype="cf32_le", sample_rate=2e6 * up / down)
    sent.survives()
    resampled.tofile(sent.folder / "x.cf32")
    rates = "--sample-rate-hz", str(1000 * up / down), "--chip-rate-hz", "500"
    sent.survives(*sent.flags, *rates, name=sent.folder / "x.cf32")


@pytest.mark.parametrize("sample_rate_hz", [250e3, 5e6])
def test_the_same_samples_played_at_another_rate(sent, sample_rate_hz):
    sent.save(sent.samples, sample_rate=sample_rate_hz)
    assert "taken as two" in sent.survives()


@pytest.mark.parametrize("mirror", [[[0, 1], [1, 0]], [[1, 0], [0, -1]]])
def test_swapped_or_conjugated_rails_are_undone_and_named(sent, mirror):
    sent.save(sent.samples @ mirror)
    assert "swapped or conjugated" in sent.survives()


def test_flaws_are_named_and_the_file_is_still_written(sent):
    floats = (sent.samples / 32768).astype("<f4")
    floats[[20, 30], [0, 1]] = np.nan, np.inf
    sent.save(floats.tobytes()[:-3], datatype="cf32_le", sha512="0" * 128)
    status, received, said = sent.rx()
    assert (status, received) == (1, sent.payload)
    assert "2 samples are NaN or infinite, from sample 20" in said
    assert "truncated" in said and "checksum is wrong" in said


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"datatype": "ri16_le"}, "real-valued"),
        ({"datatype": "cf16_le"}, "not a SigMF datatype"),
        ({"datatype": None}, "core:datatype is missing"),
        ({"sample_rate": -1}, "core:sample_rate must be above 0"),
        ({"dataset": "../other"}, "in the same folder"),
        ({"metadata_only": True}, "metadata only"),
        ({"trailing_bytes": 10**9}, "holds no samples"),
        ({"extensions": [{"name": "metamux", "version": "2.0.0"}]}, "format is 2.0.0"),
    ],
)
def test_unusable_metadata(sent, fields, cause):
    sent.save(sent.samples, **fields)
    sent.is_refused(cause)


def test_unusable_files(sent):
    sent.is_refused("the receiver needs 1.35 to 256", "--chip-rate-hz", "2e6")
    sent.save(sent.samples * [1, 0])
    sent.is_refused("real-valued")
    sent.data.unlink()
    sent.is_refused("take.1.sigmf-data: No such file")
    sent.meta.write_text(sent.meta.read_text()[:100])
    sent.is_refused("truncated or is not JSON")
    with sent.meta.open("wb") as file:
        file.truncate(MAX_METADATA_BYTES + 1)
    sent.is_refused("over the 32 MiB")


values = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=5),
    lambda inner: (
        st.lists(inner, max_size=2)
        | st.dictionaries(
            st.sampled_from(["name", "core:sample_start", "core:header_bytes"]), inner
        )
    ),
    max_leaves=4,
)
KEYS = "datatype sample_rate num_channels offset dataset trailing_bytes sha512 extensions"
OURS = "link chip_rate_hz file_bytes first_sequence"
keys = [f"core:{key}" for key in KEYS.split()] + [f"metamux:{key}" for key in OURS.split()]


@settings(
    derandomize=True,
    deadline=None,
    max_examples=60,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)
@given(st.dictionaries(st.sampled_from(keys), values, max_size=2), values)
def test_any_metadata_is_read_whole_or_refused(sent, fields, captures):
    document = {"global": sent.document["global"] | fields, "captures": captures}
    sent.meta.write_text(json.dumps(document))
    try:
        recording = Recording(sent.meta)
    except (MetamuxError, OSError):
        return
    assert sum(map(len, recording.blocks())) == recording.samples
