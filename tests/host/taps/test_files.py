import io
from contextlib import suppress

import numpy as np
import openpyxl
import pytest
import scipy.io
from hypothesis import given, settings
from hypothesis import strategies as st

from metamux_host.taps import MAX_TAPS_BYTES, parse_taps, read_pulse
from metamux_models.errors import SettingsError

TAPS = (0.25, -0.5, 1.0, 0.125)
quick = settings(max_examples=300, derandomize=True, deadline=None)


def saved(write):
    file = io.BytesIO()
    write(file)
    return file.getvalue()


def workbook(*sheets):
    book = openpyxl.Workbook()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    return saved(book.save)


BINARY = {
    "npy": saved(lambda file: np.save(file, TAPS)),
    "npy column": saved(lambda file: np.save(file, np.array([TAPS], ">f4").T)),
    "npz": saved(lambda file: np.savez(file, h=TAPS, K=4)),
    "mat": saved(lambda file: scipy.io.savemat(file, {"h": TAPS, "fs": 1e6, "name": "mine"})),
    "xlsx": workbook([["My pulse"], [], ["n", "h"], *enumerate(TAPS)]),
    "xlsx row": workbook([[None, "taps", *TAPS]]),
}


@pytest.mark.parametrize(
    "text",
    [
        "0.25\n-0.5\n1\n0.125",
        "0.25\r\n\r\n-0.5\r\n1\r\n0.125\r\n\r\n",
        "0.25\r-0.5\r1\r0.125\r",
        'My pulse\n""\ntap\n0.25\n-0.5\n1\n0.125',
        "   2.5000000e-01  -5.0000000e-01   1.0000000e+00   1.2500000e-01\n",
        ".25,-.5,1.,.125,",
        "0.25\t\u22120.5\t+1\t0.125",
        "0,25;-0,5;1;0,125",
        "0,25 -0,5 1 0,125",
        "0,25\n-0,5\n1\n1,25E-01",
        '"0,25","-0,5","1","0,125"',
        '"0,25"\n"-0,5"\n"1"\n"0,125"',
        "sep=;\nPuls für K = 4;;\n;;\n0,25;;\n-0,5;;\n1;;\n0,125;;\n",
        "# made by hand\n% twice\n0.25 # edge\n-0.5 // next\n1 % peak\n0.125",
        "Taylor, 35 dB, K = 4\nh[n]\n0.25\n-0.5\n1\n0.125",
        "4 taps\n0.25\n-0.5\n1\n0.125",
        "h0,h1,h2,h3\n0.25,-0.5,1,0.125",
        "taps: 0.25 -0.5 1 0.125",
        "n;h\n1;0,25\n2;-0,5\n3;1\n4;0,125",
        ",0\n0,0.25\n1,-0.5\n2,1.0\n3,0.125",
        "0,1,2,3\n0.25,-0.5,1,0.125",
        "h = [0.25, -0.5, ...\n 1, 0.125];",
        "h = [0.25; -0.5; 1; 0.125]';",
        "[ 0.25  -0.5\n  1.     0.125]",
        "array([[0.25],\n [-0.5],\n [1.],\n [0.125]], dtype=float32)",
        "[np.float64(0.25), np.float64(-0.5), np.float64(1.0), np.float64(0.125)]",
        "const float h[4] = {\n  0.25, -0.5,\n  1, 0.125,\n};",
        "h =\n\n  Columns 1 through 3\n\n  0.25  -0.5  1\n\n  Column 4\n\n  0.125\n",
        "; FIR, radix = 2\nRadix = 10;\nCoefData = 0.25, -0.5,\n1,\n0.125; the end\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_text_as_people_save_it(text, encoding):
    assert parse_taps(text.encode(encoding)) == TAPS


@pytest.mark.parametrize("kind", BINARY)
def test_binary_formats(kind):
    assert parse_taps(BINARY[kind]) == TAPS


@pytest.mark.parametrize(
    "content",
    [
        b"radix=16; coefficient_width=10;\ncoefdata=004,3F8,010;",
        b"radix=2;\ncoefficient_width=6;\ncoefdata=\n000100,\n111000,\n010000\n;",
        b"memory_initialization_radix=10;\nmemory_initialization_vector=4 -8 16;",
        "Größe\n4\n-8\n16".encode("cp1252"),
        b"4,-8,16",
    ],
)
def test_whole_numbers(content):
    assert parse_taps(content) == (4, -8, 16)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "no line of numbers"),
        (b"0\n0\n", "zero"),
        (b"0.1\nnan\n0.3", "tap 2 is nan"),
        (b"NaN\n0.2\n0.3", "tap 1 is nan"),
        (b"1e999", "finite"),
        (b"0.1x\n0.2\n0.3", "line 1: '0.1x'"),
        (b"O.1\n0.2\n0.3", "line 1: 'O.1'"),
        (b"0.1\n#DIV/0!\n0.3", "line 2: '#DIV/0!'"),
        (b"#N/A\n0.2\n0.3", "line 1: '#N/A'"),
        (b"0.1\n50%\n0.3", "line 2"),
        (b"0.1\n0.2\nsum\n0.3", "line 3: 'sum'"),
        (b"h = 0.1\n0.2\n0.3", "tap or a title"),
        (b"tap\nn/a\n0.2\n0.3", "line 2: 'n/a'"),
        (b"about 0.1\n0.2\n0.3", "tap or a title"),
        (b"NaN,0.2,0.3", "tap 1 is nan"),
        (b'0.1\n""\n0.3', "empty cell"),
        (b",0.2,0.3", "empty cell"),
        (b"12,0\n57,1\n90,2", "index"),
        (b"0.1,,0.3", "empty cell"),
        (b"0.1,0.2\n0.3,0.4\n0.5,0.6", "3 rows and 2 columns"),
        (b"[1 2; 3 4]", "2 rows and 2 columns"),
        (b"0.1 0.2\n0.3", "line 2 has 1 numbers"),
        (b"[0.1 0.2 ... 0.8 0.9]", "left out"),
        (b"h = [0.1 0.2\n0.3 0.4", "line 1"),
        (b"(0.1+0.2j)\n(0.3+0j)", "complex"),
        (b"0,5;0.25;1", "mixes"),
        (b"512\n1,024\n512", "thousands"),
        (b"0,12\n1,57\n2,90", "index"),
        (b"0,25,0,5,0,25", "decimal"),
        (b"0\n0.25\n0.5\n0.25", "header or a tap"),
        (b"3\n0.25\n0.5\n0.25", "header or a tap"),
        (b"radix=16;\ncoefdata=7F,80;", "coefficient_width"),
        (b"radix=16;\ncoefficient_width=4;\ncoefdata=7F;", "does not fit"),
        (b"radix=10;\ncoefdata=1,2,3", "cut short"),
        (b"radix=10;\ncoefdata=1,2;\n3,4;", "follow a semicolon"),
        (b"coefdata=10,11;", "radix"),
        (np.array(TAPS).tobytes(), "neither text"),
        (BINARY["npy"][:-4], "cut short"),
        (saved(lambda file: np.save(file, np.eye(3))), r"shape \(3, 3\)"),
        (saved(lambda file: np.save(file, [1, 1j])), "complex"),
        (saved(lambda file: np.savez(file, a=TAPS, b=TAPS)), r"\(a, b\)"),
        (workbook([TAPS], [TAPS]), "2 sheets"),
        (workbook([["h"], [None], [0.5], [0.25]]), "cell A2 is empty"),
        (workbook([["h", None, 0.5, 0.25]]), "cell B1 is empty"),
        (workbook([[0.25], [None], [0.5], [0.25]]), "cell A2 is empty"),
        (workbook([["n", "h"], [0, None], [1, 0.5], [2, 0.25], [3, 1]]), "cell B2 is empty"),
        (workbook([["n", "h"], [1, 0.5], [2, 0.25], [3, None]]), "cell B4 is empty"),
        (workbook([["h0", "h1", "h2"], [None, 0.5, 0.25]]), "cell A2 is empty"),
        (workbook([["h0", "h1", "h2"], [0.5, 0.25]]), "cell C2 is empty"),
        (b"h0,h1,h2\n0.5,0.25,", "no tap under its heading in column 3"),
        (workbook([["n", "h"], [1], [2], [3]]), "cell B2 is empty"),
        (workbook([["index"], [1], [2], [3]]), "cell B2 is empty"),
        (workbook([["t", 0, 0.5, 1], ["h"]]), "cell B2 is empty"),
        (workbook([[n, f"=SIN(A{n})"] for n in (1, 2, 3)]), "cell B1 has a formula"),
        (b"n,h\n1,\n2,\n3,\n", "line 2 has an index"),
        (b"n\n1\n2\n3\n", "line 2 has an index"),
        (b"1\n" * 2049, "2049 taps"),
        (b" " * (MAX_TAPS_BYTES + 1), "1 MiB"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals_name_their_cause(content, cause):
    with pytest.raises(SettingsError, match=cause):
        parse_taps(content)


def test_a_pulse_is_a_name_or_a_file(tmp_path):
    path = tmp_path / "taps.txt"
    path.write_text("1 2 oops")
    assert read_pulse("rect") == "rect"
    with pytest.raises(SettingsError, match=r"taps\.txt: line 1"):
        read_pulse(str(path))
    with pytest.raises(SettingsError, match="no file, nor one of rect"):
        read_pulse("taylor")


@quick
@given(
    taps=st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=2).filter(any),
    layout=st.sampled_from([(s, m) for s in ("\n", "\r\n", ";", "\t", " ") for m in ".,"]),
    title=st.sampled_from(["", "taps\n", "# 1 2 3\n"]),
)
def test_any_taps_at_any_scale_come_back(taps, layout, title):
    separator, decimal_mark = layout
    text = title + separator.join(f"{tap:.17e}".replace(".", decimal_mark) for tap in taps)
    try:
        assert parse_taps(text.encode()) == tuple(taps)
    except SettingsError as error:
        assert "an index" in str(error)


PIECES = [
    *"0123456789 \n\t,;.-+eE[]{}()#%=:\"'\0",
    "coefdata=",
    "radix=16;",
    "nan",
    "0x",
    "content begin",
    "width=8;",
    "Columns ",
    "h",
]


@quick
@given(st.lists(st.sampled_from(PIECES), max_size=30).map("".join).map(str.encode) | st.binary())
def test_nonsense_is_taps_or_one_clear_error(content):
    with suppress(SettingsError):
        assert np.isfinite(parse_taps(content)).all()


@settings(quick, max_examples=60)
@given(kind=st.sampled_from(list(BINARY)), keep=st.integers(1, 250))
def test_a_binary_file_cut_short_never_gives_other_taps(kind, keep):
    with suppress(SettingsError):
        assert parse_taps(BINARY[kind][:keep]) == TAPS


@pytest.mark.timeout(60)
@pytest.mark.parametrize(
    "piece", ["1", "[", "(", "/*", "a ", " ", ";", "\n", "1,", "coefdata=", "np.a(", "]1", "0x1,"]
)
def test_long_repetition_does_not_hang(piece):
    with pytest.raises(SettingsError):
        parse_taps(f"x{piece * (100_000 // len(piece))}[1]?1".encode())
