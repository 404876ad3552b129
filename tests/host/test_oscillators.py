"""Phase-noise tables as analysers, spreadsheets and people write them."""

import io

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from openpyxl import Workbook

from metamux_host.cli import main
from metamux_host.harness.result import Result
from metamux_host.oscillators import parse_phase_noise, read_phase_noise, write_phase_noise
from metamux_models.channels.radios import radio_phase_noise
from metamux_models.errors import SettingsError

TABLE = ((100, -80.5), (1500, -90), (20_000, -95.25), (1_000_000, -120))
FORMS = {
    "bare": "100 -80.5\n1500 -90\n2e4 -95.25\n1e6 -120",
    "settings above": (
        "Carrier Frequency (Hz),+2.4E+009\r\nCarrier Power (dBm),-3.2E+000\r\n"
        "+1.0E+002,-8.05E+001\r\n+1.5E+003,-9.0E+001\r\n+2.0E+004,-9.525E+001\r\n1E6,-1.2E+002"
    ),
    "two traces, spot values and spurs": (
        "Type;FSWP-8;\nCenter Freq;2400000000;Hz\nRef Level;-10,0;dBm\nSpot Noise;;\n"
        "1000;Hz;-89;dBc/Hz\n10000;Hz;-93;dBc/Hz\nTrace 1:;;\nx-Unit;Hz;\ny-Unit;dBc/Hz;\n"
        "Values;4;\n100;-80,5;\n1500;-90;\n20000;-95,25;\n1000000;-120;\nTrace 2:;;\nValues;4;\n"
        "100;-70;\n1500;-80;\n20000;-85;\n1000000;-110;\nSpurs;;\n5e6;-70;\n6e6;-75;"
    ),
    "comments and a floor first": (
        "# Carrier: 2.4 GHz\n# RBW 10 kHz\nOffset (Hz)\tNoise floor (dBc/Hz)\tPSD (dBc/Hz)\n"
        "100\t-150\t-80.5\n1500\t-160\t-90\n20000\t-170\t-95.25\n1000000\t-175\t-120"
    ),
    "suffixes and a total": (
        "Freq  VCO  Total\n100  -99  -80.5\n1.50k  -99  -90\n20.0k  -99  -95.25\n1.00M  -121  -120"
    ),
    "a data sheet": (
        "-80.5 dBc/Hz @ 100 Hz\n\u221290 dBc/Hz @ 1.5 kHz\n"
        "-95.25 dBc/Hz @ 20 kHz\n-120 dBc/Hz @ 1 MHz"
    ),
    "kHz in the header": "f [kHz];L(f)\n0,1;-80,5\n1,5;-90\n20;-95,25\n1000;-120",
    "a row of units": "Offset,Level\nMHz,dBc/Hz\n1e-4,-80.5\n.0015,-90\n.02,-95.25\n1,-120",
    "thousands": 'f,L\n100,-80.5\n"1,500",-90\n"20,000",-95.25\n"1,000,000",-120',
    "German thousands": "100;-80,5\n1.500;-90\n20.000;-95,25\n1.000.000;-120",
    "an index and a carrier": (
        ",carrier_hz,offset_hz,dbc_hz\n0,2.4e9,100,-80.5\n1,2.4e9,1500,-90\n"
        "2,2.4e9,2e4,-95.25\n3,2.4e9,1e6,-120"
    ),
    "falling, gaps": "1e6,-120\n5e5,9.91e37\n2e4,-95.25\n\n1500,-89\n1500,-91\n100,-80.5\n0,-3",
    "wide": "|Radio|100 Hz|1.5 kHz|20 kHz|1 MHz|\n|-|-|-|-|-|\n| A | -80.5 | -90 | -95.25 | -120 |",
}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_table(form, encoding):
    assert parse_phase_noise(FORMS[form].encode(encoding)).table == TABLE


def test_what_is_passed_over_is_said():
    notes = [" ".join(parse_phase_noise(text.encode()).notes) for text in FORMS.values()]
    assert not notes[0] and "lines 11 to 14" in notes[2] and "'PSD (dBc/Hz)'" in notes[3]


def test_a_workbook_is_read_from_the_sheet_that_has_a_table():
    book, file = Workbook(), io.BytesIO()
    book.active.append(["Measured on Monday"])
    sheet = book.create_sheet("Trace")
    for row in [("Our X310",), (), (None, "Offset, kHz", "dBc/Hz")]:
        sheet.append(row)
    for offset, level in TABLE:
        sheet.append((None, offset / 1000, level if offset > 100 else f"\u2212{-level}"))
    book.save(file)
    assert parse_phase_noise(file.getvalue()) == (TABLE, ["from the sheet 'Trace'"])


def test_the_phases_own_density_is_3_db_above_a_sidebands():
    table = parse_phase_noise(b"f (Hz),S (dBrad^2/Hz)\n10,-80.0\n100,-90.0").table
    assert table[1] == pytest.approx((100, -93.01), abs=0.01)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "no phase-noise table"),
        (b"100,80\n1000,90", "which is negative"),
        (b"100,-80\n1k0,-90\n1e4,-95.5", "line 2: '1k0' and '-90'"),
        (b"Hz,dBc/Hz\n#REF!,-80\n1000,-90\n1e4,-95.5", "line 2: '#REF!'"),
        (b"100,about -80\n1000,-90\n1e4,-95.5", "line 1"),
        (b"100,-80.5\n1000,-90\n1e4,95", "such as -90, not 95"),
        (b"1.000;-80\n10.000;-90", "fractions or thousands"),
        (b"100,-80,5\n1000,-90,5", "commas may part cells or digits"),
        (b"100,-80\n1000,-90\n100,-70\n1000,-80", "100 Hz twice"),
        (b"Hz,dBm\n100,-80\n1000,-90", "powers, not dBc/Hz"),
        (b"\xd0\xcf\x11\xe0", "old .xls"),
        (b"PK\x03\x04 cut", "damaged"),
        (bytes(range(2, 256)) + bytes(9), "neither text nor"),
    ],
)
def test_a_doubtful_file_is_refused(content, cause):
    with pytest.raises(SettingsError, match=cause):
        parse_phase_noise(content)


@settings(derandomize=True, deadline=None, max_examples=150)
@given(st.lists(st.sampled_from([*'01259-,,;.\n\n\n "#ke\t', "-90", "1e999", "Hz", "dB"])))
def test_any_text_gives_a_table_or_a_clear_error(pieces):
    try:
        radio_phase_noise(parse_phase_noise("".join(pieces).encode()).table)
    except SettingsError as error:
        assert "\n" not in str(error)


@pytest.mark.parametrize(
    ("flags", "design"),
    [([], radio_phase_noise(TABLE, 4e6)), (["--design", "default"], None)],
)
def test_ber_takes_a_saved_table_for_the_channel_and_the_design(tmp_path, flags, design):
    table, out = tmp_path / "ours.csv", tmp_path / "ber.json"
    write_phase_noise(table, TABLE, "ours")
    assert read_phase_noise(table) == TABLE
    link = "--overlap 16 --frame-bytes 64 --chip-rate-hz 4e6 --ebn0 36 --max-bits 1"
    assert main(["ber", *link.split(), "--radio", str(table), "-o", str(out), *flags]) == 0
    sweep = Result.load(out).sweep
    assert (sweep.channel.radio, sweep.link.phase_noise) == (TABLE, design)
