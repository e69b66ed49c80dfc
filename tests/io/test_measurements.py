from itertools import product

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import mortutor as mt
from tests.io.damage import assert_survives_damage
from tests.support import assert_close

HZ = np.array([10.0, 250.5, 1250, 40000, 1.5e6])
G = np.stack([1 / (1 + 1j * HZ / 300), (2 - 1j * HZ / 1e4) / (1 + 1j * HZ / 5e3)], axis=1)
QUANTITIES = {
    "Hz": HZ, "kHz": HZ / 1e3, "MHz": HZ / 1e6, "rad/s": 2 * np.pi * HZ, "k": np.arange(5),
    **{
        f"{name}{k + 1}": f(G[:, k])
        for (name, f), k in product(
            {
                "re": np.real, "im": np.imag, "abs": abs, "rad": np.angle,
                "deg": lambda z: np.angle(z, deg=True), "dB": lambda z: 20 * np.log10(abs(z)),
            }.items(),
            (0, 1),
        )
    },
}  # fmt: skip
TABLES = [
    ("Frequency(Hz)|CH1 Amplitude(dB)|CH1 Phase(Deg)", "Hz dB1 deg1"),
    (
        "Frequency(Hz)|CH1 Amplitude(dB)|CH1 Phase(Deg)|CH2 Amplitude(dB)|CH2 Phase(Deg)",
        "Hz dB1 deg1 dB2 deg2",
    ),
    ("Freq(Hz)|S11(REAL)|S11(IMAG)|S21(REAL)|S21(IMAG)", "Hz re1 im1 re2 im2"),
    (
        "freq[Hz]|db:Trc1_S21|db:Trc2_S11|ang:Trc1_S21 (deg)|ang:Trc2_S11 (deg)",
        "Hz dB1 dB2 deg1 deg2",
    ),
    ("#|Frequency (kHz)|Gain (dB)|Phase (°)", "k kHz dB1 deg1"),
    ("f_MHz|phase_rad|magnitude_linear", "MHz rad1 abs1"),
    ("omega [rad/s]|Re|Im|Re|Im", "rad/s re1 im1 re2 im2"),
    ("FREQUENCY/KHZ|ReS11|ImS11", "kHz re1 im1"),
    ("Frequency in Hz|Magnitude (Ohm)|Phase in degrees", "Hz abs1 deg1"),
    ("Frequency|S21|S21\nHz|dB|deg", "Hz dB1 deg1"),
    ("Frequency (Hz)|Real part|Imaginary part", "Hz re1 im1"),
]
SETTINGS = (
    "Instrument Name|SDS 1104\nStart Frequency(Hz)|10.5|20\nAmplitude(V)|1\n3|4\n\nBode Data\n"
)


def table(heading, keys, delimiter=",", decimal=".", order=range(5), quote=""):
    cells = np.transpose([QUANTITIES[key] for key in keys.split()])[list(order)]
    rows = [
        "|".join(quote + f"{x:.15g}".replace(".", decimal) + quote for x in row) for row in cells
    ]
    return "\n".join([heading, *rows, ""]).replace("|", delimiter)


def read(tmp_path, text, name="m.csv", encoding="utf-8", **options):
    (tmp_path / name).write_bytes(text.encode(encoding))
    return mt.load_frequency_data(tmp_path / name, **options)


def assert_is_ours(data, channels=1, tol=1e-12):
    assert_close(data.points, 2j * np.pi * HZ, tol)
    assert_close(data.values, G[:, :channels, None], tol)


@given(
    st.sampled_from(TABLES),
    st.sampled_from(
        [
            (",", ".", ""),
            (";", ".", ""),
            (";", ",", ""),
            ("\t", ",", ""),
            ("\t", ".", '"'),
            (",", ",", '"'),
            ("   ", ".", ""),
        ]
    ),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]),
    st.sampled_from(["\n", "\r\n", "\r", "\n\n", "\n||\n"]),
    st.sampled_from(["", SETTINGS]),
    st.sampled_from(["", "END\n"]),
    st.permutations(range(5)),
)
@settings(max_examples=300, suppress_health_check=[HealthCheck.function_scoped_fixture])
def test_tables_as_they_are_written(tmp_path, form, marks, encoding, newline, before, after, order):
    delimiter, decimal, quote = marks
    text = table(before + form[0], form[1], delimiter, decimal, order, quote) + after
    text = text.replace("\n", newline.replace("|", delimiter))
    assert_is_ours(read(tmp_path, text, encoding=encoding), 1 + ("2" in form[1]))


@pytest.mark.parametrize(
    ("heading", "keys", "option", "unit"),
    [
        ("Frequency|Re|Im", "kHz re1 im1", "frequency_unit", "kHz"),
        ("Frequency (mhz)|Re|Im", "MHz re1 im1", "frequency_unit", "MHz"),
        ("omega|Re|Im", "rad/s re1 im1", "frequency_unit", "rad/s"),
        ("f (Hz)|Magnitude|Phase (deg)", "Hz dB1 deg1", "amplitude_unit", "dB"),
        ("f (Hz)|Gain (dB)|Phase", "Hz dB1 rad1", "phase_unit", "rad"),
    ],
)
def test_a_unit_is_asked_for_by_name(tmp_path, heading, keys, option, unit):
    with pytest.raises(mt.FileError, match=f"m.csv: .*cannot be told. Give {option}"):
        read(tmp_path, table(heading, keys))
    assert_is_ours(read(tmp_path, table(heading, keys), **{option: unit}))


def test_columns_by_name_and_columns_left_out(tmp_path):
    assert_is_ours(
        read(
            tmp_path,
            table("", "k Hz re1 im1", " "),
            columns=["", "frequency (Hz)", "real", "imaginary"],
        )
    )
    with pytest.warns(mt.AssumptionWarning, match=r"left out: 'Amplitude \(Vpp\)', 'Temperature'"):
        assert_is_ours(
            read(
                tmp_path,
                table(
                    "Frequency (Hz)|Amplitude (Vpp)|Gain (dB)|Phase (deg)|Temperature",
                    "Hz k dB1 deg1 k",
                ),
            )
        )


@pytest.mark.parametrize(
    ("row", "options", "hertz"),
    [
        ("1.250,5;1;0", {}, 1250.5),
        ("1,250.5\t1\t0", {}, 1250.5),
        ("1.250;0,5;0", {}, 1250),
        ("1,250;1;0", {}, 1.25),
        ("1\u00a0250;1;0", {}, 1250),
        ("1,250\t1\t0", {"decimal": "."}, 1250),
        ("1.250\t1\t0", {}, 1.25),
    ],
)
def test_decimal_and_thousands_marks(tmp_path, row, options, hertz):
    heading = "f/Hz;Re;Im\n".replace(";", ";" if ";" in row else "\t")
    assert read(tmp_path, heading + row, **options).points.imag == pytest.approx(2 * np.pi * hertz)


GOOD = "f/Hz,Re,Im\n1,2,3\n"


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("", {}, "is empty"),
        ("1,2,3\n4,5,6\n", {}, "name its columns"),
        ("f/Hz,Re,Im\n", {}, "no table of numbers"),
        (GOOD + "2,5\n", {}, "Line 3 has 2 cells"),
        (GOOD + "2\n", {}, "Line 3 has 1 cells"),
        (GOOD + "2,,5\n", {}, "Line 3 has ''"),
        (GOOD + "2,NaN,5\n", {}, "Line 3 has 'NaN'"),
        (GOOD + "2,#VALUE!,#VALUE!\n3,1,1", {}, "Line 3 has '#VALUE!'"),
        ("f/Hz,Re,Im\n1,#N/A,#N/A\n2,1,1", {}, "Line 2 has '#N/A'"),
        (GOOD + "1,2,4\n", {}, "occurs twice"),
        (GOOD + GOOD, {}, "second table"),
        ("f/Hz,Re,Im\n1,5,2,5,3,5\n", {}, "commas part both"),
        ("f/Hz\tRe\tIm\n1,250\t1\t0\n", {}, "decimal comma or a thousands"),
        ("f/Hz;Re;Im\n1,5;2.5;0\n", {}, "Line 2 has '2.5'"),
        ("f/Hz,A (dB),B (dB)\n1,2,3\n", {}, "amplitude and phase"),
        ("f/Hz,Gain,Phase (deg)\n1,-2,3\n", {"amplitude_unit": "linear"}, "negative"),
        (GOOD, {"frequency_unit": "kHz"}, "is in Hz, but"),
        (GOOD, {"dt": 1}, "beyond the highest"),
    ],
)
def test_no_table_is_misread(tmp_path, text, options, message):
    with pytest.raises(mt.MortutorError, match=f"m.csv: .*{message}"):
        read(tmp_path, text, **options)


def ltspice(polar):
    def cell(z):
        both = f"({20 * np.log10(abs(z)):.14e}dB,{np.angle(z, deg=True):.14e}°)"
        return both if polar else f"{z.real:.14e},{z.imag:.14e}"

    return "".join(f"{f:.14e}\t{cell(a)}\t{cell(b)}\r\n" for f, (a, b) in zip(HZ, G, strict=True))


@pytest.mark.parametrize("polar", [True, False])
@pytest.mark.parametrize("encoding", ["cp1252", "utf-8", "utf-16-le"])
def test_ltspice(tmp_path, polar, encoding):
    header, rows = "Freq.\tV(out)\tV(n001,n002)\r\n", ltspice(polar)
    assert_is_ours(read(tmp_path, header + rows, "m.txt", encoding), 2)
    stepped = (
        header
        + "Step Information: R=1K  (Run: 1/2)\r\n"
        + rows.replace("e-0", "e+0")
        + "Step Information: R=2K  (Run: 2/2)\r\n"
        + rows
    )
    with pytest.raises(mt.FileError, match=r"2 runs\. Choose one with step"):
        read(tmp_path, stepped, "m.txt", encoding)
    assert_is_ours(read(tmp_path, stepped, "m.txt", encoding, step=2), 2)


@pytest.mark.parametrize(
    ("options", "keys"),
    [
        ("# kHz S RI R 50", "kHz re1 im1"),
        ("#MHz s ma r 75", "MHz abs1 deg1"),
        ("# DB R 50 HZ ! any order", "Hz dB1 deg1"),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_touchstone_one_port(tmp_path, options, keys, encoding):
    data = read(
        tmp_path,
        table(f"! at 20 °C\n{options}", keys, " ", order=[1, 0, 4, 2, 3]),
        "m.S1P",
        encoding,
    )
    assert_is_ours(data)
    assert data.scattering


TWO_PORT = "# Hz S RI R 50\n2 11 0 21 0 12 0 22 0\n1 1 0 2 0 3 0 4 0\n"


def test_touchstone_two_ports_out_of_order_and_with_noise(tmp_path):
    second = "[Version] 2.0\n# Hz S RI R 50\n[Number of Ports] 2\n[Two-Port Data Order] 12_21\n"
    second += "[Number of Frequencies] 2\n[Network Data]\n"
    second += "1 1 0 3 0 2 0 4 0\n2 11 0 12 0 21 0 22 0\n[End]\n"
    for text, name in (
        (TWO_PORT, "m.s2p"),
        (TWO_PORT + "1 0.5 0.1 20 0.3\n", "m.s2p"),
        (second, "m.ts"),
    ):
        assert read(tmp_path, text, name).values.tolist() == [
            [[1, 3], [2, 4]],
            [[11, 12], [21, 22]],
        ]


@pytest.mark.parametrize(
    ("text", "name", "message"),
    [
        (TWO_PORT, "m.s1p", "as the extension says"),
        (TWO_PORT, "m.s4p", "as the extension says"),
        (TWO_PORT + "3 1 0 2 0", "m.s2p", "cut off"),
        (TWO_PORT[15:], "m.s2p", "no option line"),
        (TWO_PORT[:15], "m.s2p", ""),
        (TWO_PORT.replace("Hz", "THz"), "m.s2p", "'thz'"),
        (TWO_PORT.replace("11", "1,1"), "m.s2p", "1,1"),
        (TWO_PORT, "m.s99999p", "The limit is 1000"),
    ],
)
def test_bad_touchstone(tmp_path, text, name, message):
    with pytest.raises(mt.FileError, match=f"{name}: .*{message}"):
        read(tmp_path, text, name)


def test_measured_files_as_scikit_rf_reads_them(data):
    from skrf import Network

    for path in (data / "frequency").iterdir():
        ours, theirs = mt.load_frequency_data(path), Network()
        theirs.read_touchstone(str(path))
        assert_close(ours.points, 2j * np.pi * theirs.f, 1e-15)
        assert_close(ours.values, theirs.s, 1e-15)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("m.csv", table(SETTINGS + TABLES[1][0], TABLES[1][1], ";", ",")),
        ("m.txt", "Freq.\tV(a)\tV(b)\n" + ltspice(True)),
        ("m.s2p", TWO_PORT),
    ],
    ids=["table", "ltspice", "touchstone"],
)
def test_damaged_files(tmp_path, name, text):
    read(tmp_path, text, name)
    assert_survives_damage(tmp_path / name, mt.load_frequency_data)
