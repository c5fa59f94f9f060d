"""Text tables, as programs write them and as people then save them."""

import io

import numpy as np
import pandas as pd
import pytest

import freqtrack as ft

IQ = ft.simulate(gates=12).iq.round(3)
FLAT = IQ.ravel()
GATE, PULSE = (index.ravel() for index in np.indices(IQ.shape))


def savetxt(array, **options):
    text = io.StringIO()
    np.savetxt(text, array, **options)
    return text.getvalue()


def matlab(separator, space=""):
    def cell(z):
        return f"{z.real:g}{space}{'-' if z.imag < 0 else '+'}{space}{abs(z.imag):g}i"

    return "".join(separator.join(map(cell, row)) + "\n" for row in IQ)


def columns(**named):
    return pd.DataFrame(named).to_csv(index=False)


TABLES = {
    "numpy": (savetxt(IQ, delimiter=","), IQ),
    "pandas": (pd.DataFrame(IQ).to_csv(), IQ),
    "pandas without an index": (pd.DataFrame(IQ).to_csv(index=False), IQ),
    "matlab": (matlab(","), IQ),
    "bare pairs": (savetxt(np.c_[FLAT.real, FLAT.imag], delimiter=",", fmt="%.3f"), FLAT),
    "numbered pairs": (pd.DataFrame(np.c_[FLAT.real, FLAT.imag]).to_csv(), FLAT),
    "Q before I": (
        columns(time=np.arange(48) / 8, **{"Q (V)": FLAT.imag, "I (V)": FLAT.real}),
        FLAT,
    ),
    "wide": (
        columns(
            **{
                f"{n}{p}": part(IQ[:, p])
                for n, part in (("I", np.real), ("Q", np.imag))
                for p in range(4)
            }
        ),
        IQ,
    ),
    "long": (
        columns(pulse=PULSE[::-1], gate=GATE[::-1], re=FLAT.real[::-1], im=FLAT.imag[::-1]),
        IQ,
    ),
}
SAVINGS = {
    "as written": lambda text: text.encode(),
    "utf-8 with a mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-be"),
    "title in a code page": lambda text: ("Débit à 5 µs\n\n" + text).encode("cp1252"),
    "settings above": lambda text: ("# probe 2\nPRF: 5000 Hz\n" + text).encode(),
    "windows lines": lambda text: text.replace("\n", "\r\n").encode(),
    "empty rows": lambda text: text.replace("\n", "\n,,\n\n").encode(),
    "trailing separators": lambda text: text.replace("\n", ",\n").encode(),
    "tabs": lambda text: text.replace(",", "\t").encode(),
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ",").encode(),
    "quoted decimal commas": lambda text: "".join(
        ",".join(f'"{cell.replace(".", ",")}"' for cell in line.split(",")) + "\n"
        for line in text.splitlines()
    ).encode(),
    "typographic minus": lambda text: text.replace("-", "\u2212").encode(),
}


def read(tmp_path, content, **options):
    path = tmp_path / "TABLE.CSV"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return ft.io.read(path, **options).iq


@pytest.mark.parametrize("saving", SAVINGS)
@pytest.mark.parametrize("table", TABLES)
def test_any_saving_gives_the_clean_result(tmp_path, table, saving):
    text, expected = TABLES[table]
    np.testing.assert_allclose(read(tmp_path, SAVINGS[saving](text)), expected)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (savetxt(IQ), IQ),
        (matlab("   ", " "), IQ),
        (savetxt(np.c_[FLAT.imag, FLAT.real], header="imag real"), FLAT),
        (savetxt(np.c_[FLAT.real, FLAT.imag], fmt="%.3f").replace(".", ","), FLAT),
    ],
)
def test_tables_separated_by_spaces(tmp_path, text, expected):
    np.testing.assert_allclose(read(tmp_path, text), expected)


def test_unnamed_real_columns_need_an_option(tmp_path):
    text = savetxt(IQ.view(float), delimiter=",")
    with pytest.raises(ValueError, match=r"8 columns.*--variable"):
        read(tmp_path, text)
    np.testing.assert_allclose(read(tmp_path, text, variable="interleaved"), IQ)
    np.testing.assert_allclose(read(tmp_path, text, variable="2,3"), IQ[:, 1])


def test_a_mark_that_may_group_thousands_needs_an_option(tmp_path):
    text = "I;Q\n1,234;567\n-890;2,000\n"
    with pytest.raises(ValueError, match=r"line 2.*'1,234'.*--decimal"):
        read(tmp_path, text)
    np.testing.assert_allclose(read(tmp_path, text, decimal="."), [1234 + 567j, -890 + 2000j])
    np.testing.assert_allclose(read(tmp_path, text, decimal=","), [1.234 + 567j, -890 + 2j])


def test_an_empty_cell_is_an_invalid_sample(tmp_path):
    assert np.isnan(read(tmp_path, "I,Q\n1.5,2\n,3\n4,5\n")).tolist() == [False, True, False]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (matlab(",")[:-30], "line 12 has . cells.*truncated"),
        ("I,Q\n#DIV/0!,2\n1.5,3\n", "line 2: '#DIV/0!' is not a number"),
        ("1.5,oops\n2.5,3\n0.5,1\n", "line 1: 'oops' is not a number"),
        ("I,Q\n", "no table of numbers"),
        (savetxt(np.c_[np.arange(48), FLAT.real]), "one column of real values"),
        (
            columns(gate=GATE[1:], pulse=PULSE[1:], I=FLAT.real[1:], Q=FLAT.imag[1:]),
            "each gate, pulse once",
        ),
        (IQ.tobytes(), "not text"),
    ],
    ids=range(7),
)
def test_a_spoilt_table_is_refused_with_the_cause(tmp_path, text, message):
    with pytest.raises(ValueError, match=message):
        read(tmp_path, text)
