"""The block of data among a file's other lines: the clean sample or a refusal, and never another number."""

import io
import random
from itertools import pairwise

import numpy as np
import openpyxl
import pandas as pd
import pytest
from readers.datafile.test_files import read

import labe
from labe.errors import LabeError
from labe.readers.datafile import files, source

MASS = [50.2, 47.9, 52.6, 49.1, 51.3, 48.4, 53.8, 50.9, 46.7, 49.8, 51.9, 50.5]
NAMES = ["Ann", "Bo", "Cy", "Di", "Ed", "Flo", "Gus", "Hal", "Ivy", "Jo", "Kit", "Max"]


def lines(form="{x}", values=MASS):
    return "".join(form.format(x=x, k=k, name=NAMES[(k - 1) % 12]) + "\n" for k, x in enumerate(values, 1))


def wrap(lengths, mark=" ", start=""):
    ends = np.cumsum([0, *lengths])
    return "\n".join(start.format(a + 1) + mark.join(map(str, MASS[a:b])) for a, b in pairwise(ends))


BARE, IDS, NAMED = lines(), "id,mass\n" + lines("s{k},{x}"), "who,mass\n" + lines("{name},{x}")


def groups(after):
    """Two groups of six, each followed by a form of its sum, mean and deviation."""
    halves = {"north": np.array(MASS[:6]), "south": np.array(MASS[6:])}
    parts = [
        lines(g + ",{x}", x) + after.format(g=g, s=x.sum(), m=x.mean(), d=x.std(ddof=1)) for g, x in halves.items()
    ]
    return "site,mass\n" + "".join(parts)


DRESSED = {
    "mean and SD": (IDS + "Mean,50.26\nSD,2.03\n", "line 14 as a summary ('Mean'), line 15 as a summary ('SD')"),
    "summaries of names": (NAMED + "N,12\nMin,46.7\nMax,53.8\nMean,50.3\n", "line 14 as a summary"),
    "another language": (IDS + "Keskiarvo,50.3\nHajonta,2.0\nVinous,-0.1\n", "'Vinous'"),
    "another language, names": (NAMED + "Keskiarvo,50.26\nHajonta,2.03\n", "'Keskiarvo'"),
    "bare total": (BARE + "603.1\n", "line 13 as a summary"),
    "bare mean and SD": (BARE + "50.3\n2.0\n", "line 13 as a summary"),
    "ruled total": ("mass\n" + BARE + "-----\n603.1\n", "line 14 as a rule"),
    "total under an index": ("n,mass\n" + lines("{k},{x}") + "Total,603.1\n", "'Total'"),
    "summary in words": (BARE + "Mean = 50.26\nn = 12\nStd dev 2.03\n", "line 13 as a summary"),
    "describe": (IDS + pd.Series(MASS).describe().to_csv(header=False), "'count'"),
    "footnotes": (IDS + "\nSource: plant 2\nPage 1 of 1,\n", "lines 15–16 as a footnote"),
    "a person called Max": (NAMED, "12 rows"),
    "ids with a hash": (IDS.replace("s3", "#3").replace("s12", "#12"), "line 4 for data"),
    "only such ids": ("# run 7\nid,mass\n" + lines("#{k},{x}"), "line 1 as a comment"),
    "comments": (IDS.replace("s3", '# new "scale, 1999\n# checked, 4711\ns3'), "lines 4–5 as a comment"),
    "a quoted line break": (IDS.replace("s3", '"a ""b""\n#4,99.9\n\nc"'), "line 4 runs on"),
    "an inch mark": (IDS.replace("s3", '"3 pipe').replace("s7", '7" pipe'), "12 rows"),
    "keys and values": ("Lot,4711\nYear,2024\n\n" + IDS, "lines 1–2 as a title"),
    "a long preamble": (lines("NOTE {k} ON THE RUN", range(40)) + "SKIP 44\n ROD\n MASS\n----\n" + BARE, "'MASS'"),
    "a comma in the title": ("Rod data, lot 7\nid mass\n" + lines("s{k} {x}"), "line 1 as a title"),
    "semicolons in text": ("mass,codes\n" + lines("{x},{k};1;22;333"), "column 'codes' (not numeric)"),
    "commas in text": ("mass;who\n" + lines("{x};1,{k},3").replace(".", ","), "comma as the decimal"),
    "ids that start with N": ("id,mass\n" + lines("N{k},{x}"), "12 rows"),
    "quarters": ("n,when,mass\n" + lines("{k},1981 Q{k},{x}"), "Used column 'mass'"),
    "a column called error": ("error,Nd\n" + lines("{x},"), "Used column 'error'"),
    "a median": (IDS + "Médiane,50.35\n", "'Médiane'"),
    "subtotals": (IDS.replace("s7", "A Total,299.5\ns7") + "B Total,303.6\nGrand Total,603.1\n", "'A Total'"),
    "subtotals in German": (groups("{g} Ergebnis,{s:.1f}\n") + "Gesamtergebnis,603.1\n", "'north Ergebnis'"),
    "subtotals with no label": (groups(",{s:.1f}\n"), "line 8 as a summary"),
    "bare subtotals": (lines(values=[*MASS[:6], "299.5\n", *MASS[6:], 303.6]), "line 7 as a summary"),
    "each group's mean": (groups("Moyenne {g},{m:.2f}\n"), "'Moyenne north'"),
    "each group's mean and SD": (groups("Mean,{m:.2f}\nSD,{d:.2f}\n"), "line 17 as a summary ('SD')"),
    "the same in Polish": (groups("Średnia,{m:.2f}\nOdch.,{d:.2f}\n"), "line 9 as a summary ('Odch.')"),
    "a table beside": (IDS.replace("\n", ",,,\n").replace("47.9,,,", "47.9,,Mean,50.26"), "beside the data"),
    "aligned names": ("who   mass\n" + lines("{name}   {x}").replace("Cy", "Cy de Vos"), "Used column 'mass'"),
    "listed by Stata": ("    | mass z |\n" + lines(" {k}. | {x} a |"), "Used column 'mass'"),
    "a remark after a value": (BARE.replace("52.6", "52.6  # rerun"), "12 rows"),
    "named by R": ("1 2 3 4 5 6\n" + wrap([6, 6]).replace("\n", "\n7 8 9 10 11 12\n"), "one sample"),
    "dates": (lines("{k} Jan 2024,{x}"), "column 2"),
    "words in the last column": ("mass who\n" + lines("{x} {name}").replace("Cy", "Cy de Vos"), "12 rows"),
    "units": (IDS.replace("mass", "mass\n,kg"), "Used column 'mass'"),
    "a table in Markdown": ("| id | mass |\n|---|---:|\n" + lines("| s{k} | {x} |"), "Used column 'mass'"),
    "Excel's sep": ("sep=;\n" + IDS.replace(",", ";"), "Used column 'mass'"),
    "percent": (lines("s{k},{x} %"), "percent"),
    "Fortran": ("".join(f"{x:.4E}\n" for x in MASS).replace("E", "D"), "12 rows"),
    "missing": ("*\n" + BARE + ".a\n#NULL!\n", "3 dropped as missing"),
    "one line": (wrap([12], ", "), "one sample"),
    "one line of commas": (wrap([12], "; ").replace(".", ","), "one sample"),
    "uneven lines": ("Table 2. Masses\n" + wrap([3, 5, 4]) + "\nSource: plant 2", "one sample"),
    "a short last line": (wrap([5, 5, 2], ", ").replace("\n", ",\n") + ".", "one sample"),
    "a total below": (wrap([5, 5, 2]) + "\n603.1\nMean = 50.26", "line 4 as a summary"),
    "c": (f"x <- c({wrap([6, 6], ', ').replace(chr(10), ',' + chr(10))})", "one sample"),
    "printed by R": ("> x\n" + wrap([4, 4, 4], start=" [{}] "), "one sample"),
    "a header as Excel names it": ("Column 1\n" + BARE, "Used column 'Column 1'"),
    "in braces": ("{" + wrap([12], ", ") + "}", "one sample"),
    "a sentence of semicolons": (wrap([12], "; ") + ".", "one sample"),
    "printed by MATLAB": ("x =\n" + wrap([5, 5, 2], start="\n  Columns {} through 12\n\n"), "one sample"),
    "set in LaTeX": ("\\hline\n" + wrap([5, 5, 2], " & ").replace("\n", " \\\\\n") + "\n\\hline", "one sample"),
    "columns in LaTeX": ("id & mass \\\\ \\midrule\n" + lines("s{k} & ${x}$ \\\\"), "Used column 'mass'"),
    "a list": (str(MASS), "one sample"),
    "printed by NumPy": (repr(np.array(MASS)), "one sample"),
    "a label on the line": ("mass: " + wrap([12], ", "), "one sample"),
    "a comma and a space": (lines("{k}, {x}"), "a row index"),
}


@pytest.mark.parametrize("form", DRESSED)
def test_the_block_is_found_and_the_rest_accounted_for(form):
    content, note = DRESSED[form]
    sample = read(content)
    assert sample.values.tolist() == [[x] for x in MASS]
    assert note in " ".join(sample.notes)


@pytest.mark.parametrize(
    ("content", "refusal", "answer"),
    [
        ("Lot,4711\n\n" + lines("s{k},{x}"), "data:1: .* --skip 1", {"skip": 1}),
        (lines("{x} ± 0.{k}"), "data:1: .* --column", {"columns": [1]}),
        (lines("N + {x} g").replace("+ 49", "- 49"), "data:1: .* stands apart", {"columns": [3]}),
        ("Heat,49.5\n\n" + NAMED, "data:1: .* --skip", {"skip": 2}),
        ("lead\nND\n" + BARE, "data:2: 'ND' .* --missing", {"missing": ["nd"]}),
        ("lead\nabs\nabs\n" + BARE, "data:2: 'abs' .* --missing", {"missing": ["abs"]}),
        (IDS.replace("mass", "mass\ns0,lost"), "data:2: 'lost' .* --missing", {"missing": ["lost"]}),
        (BARE + "ND\n", "data:13: 'ND' .* --missing", {"missing": ["ND"]}),
        (IDS + "\nOperator,51\n", "data:15: .* --skip-footer 1", {"skip_footer": 1}),
        (IDS + "\n" + lines("{x},{x},{x}"), "--skip", {"skip": 0, "skip_footer": 12}),
        (lines("{x} {x}") + "\n" + IDS, "--skip", {"skip": 12}),
        (wrap([12], ", ").replace("49.1", "lost, 49.1"), "data:1: 'lost' .* --missing", {"missing": ["lost"]}),
        (wrap([2, 2, 2, 1, 2, 2, 1]), "data:4: .* --stack", {"stack": True}),
    ],
)
def test_a_line_that_could_be_data_stops_the_reading(content, refusal, answer):
    with pytest.raises(LabeError, match=refusal):
        read(content)
    assert read(content, **answer).values[:, 0].tolist() == MASS


@pytest.mark.parametrize(
    "values",
    [
        [2, 4, 3, 5, 1, 3],
        [1, 2, 3, 6],
        [0, 1, 0, 2, 1, 0, 4],
        [*MASS, 50.3],
        [*MASS, 100],
        [1, 1.5, 2, 2.5, 4, 4.5],
        [-1, 1] * 8,
    ],
)
def test_chance_costs_no_observation(values):
    assert read("x\n" + lines(values=values)).values[:, 0].tolist() == values


@pytest.mark.parametrize("label", ["Mean", "Keskiarvo"])
def test_data_below_a_summary_is_not_taken_for_more_of_it(label):
    content = "site,mass\n" + lines("north,{x}") + f"{label},50.26\n" + lines("south,{x}", [48.8, 52.2, 51.0])
    assert read(content).values[:, 0].tolist() == [*MASS, 48.8, 52.2, 51.0]


def test_a_stem_and_leaf_display_is_no_table():
    with pytest.raises(LabeError, match="stem-and-leaf"):
        read("  1 | 047\n  2 | 11346\n  3 | 0225789\n  4 | 1346\n  5 | 2\n")


def test_a_title_is_no_header_above_names_that_look_like_units():
    content = "Trial 7\nid;hours\n" + "".join(f"u{k};{x}\n" for k, x in enumerate(MASS))
    assert read(content.encode()).columns == ["column 'hours'"]


def test_a_row_cut_short_does_not_make_variables_one_sample():
    with pytest.raises(LabeError, match="data:13: the row has 2 cells"):
        read(lines("{x} 17{k}.5 0.{k}") + "50.0 171.5")


def test_even_columns_stay_variables_until_stacked():
    assert read(wrap([3] * 4)).values.shape == (4, 3)
    assert "--stack" in read(wrap([3] * 4)).notes[-1]
    assert read(wrap([3] * 4), stack=True).values[:, 0].tolist() == MASS


@pytest.mark.parametrize("code", ["-999", "9999", "-99.9"])
def test_a_code_far_from_the_rest_gets_a_warning(code):
    assert f"--missing {code}" in read(f"{BARE}{code}\n").notes[-1]
    assert read(f"{code}0e-1\n{BARE}" if "." not in code else BARE + code, missing=[code]).values[:, 0].tolist() == MASS
    assert "--missing" not in str(read(lines(values=[float(code) + k for k in (5, 3, 0, 9, 4)])).notes)


def book(*sheets):
    workbook, stream = openpyxl.Workbook(), io.BytesIO()
    workbook.active.append(["Report of", 2024])
    for title, state, content in sheets:
        (sheet := workbook.create_sheet(title)).sheet_state = state
        for row in content:
            sheet.append(row)
    workbook.save(stream)
    return stream.getvalue()


def test_the_first_visible_sheet_with_numbers_is_read():
    content = book(("Old", "hidden", [[1.5], [2.5], [9.5]]), ("Data", "visible", [[x] for x in MASS]))
    assert read(content).values[:, 0].tolist() == MASS
    assert "'Data'" in read(content).notes[0]
    assert len(read(content, sheet="Old").values) == 3


def test_formulas_without_a_value_are_reported():
    assert "1, from A13. Open" in read(book(("Data", "visible", [*([x] for x in MASS), ["=A1*2"]]))).notes[1]
    with pytest.raises(LabeError, match="no stored value"):
        read(book(("Data", "visible", [["x"], ["=1"], ["=2"], ["=3"]])))


@pytest.mark.parametrize(
    "data",
    [
        np.array([*MASS, None, pd.NaT, pd.NA, np.datetime64("NaT"), -999], dtype=object),
        pd.DataFrame({"x": pd.Series([*MASS, None], dtype=object), "who": "a"}),
        pd.Series(list(map(str, MASS))),
        np.array(MASS).reshape(-1, 1).view(np.matrix),
        np.array([MASS]),
        {"x": MASS, "group": pd.Categorical([1, 2] * 6)},
        np.column_stack([range(12), MASS]),
        np.ma.array([*MASS, 7], mask=[0] * 12 + [1]),
    ],
)
def test_arrays_frames_and_files_give_one_result(data, tmp_path):
    (path := tmp_path / "data.txt").write_text("Lot;4711\n" + wrap([6, 6], ";") + "\n-999")
    found = labe.test("bhep", data, gamma=1, replicates=99, missing=-999)
    assert found[:4] == labe.test("bhep", path, gamma=1, replicates=99, missing=[-999], skip=1, stack=True)[:4]


def test_a_missing_time_is_missing():
    found = labe.test("bhep", np.array([3, 1, "NaT", 8, 4], dtype="m8[s]"), gamma=1, replicates=99)
    assert (found.n, found.estimates["location"]) == (4, 4)


@pytest.fixture
def small_pieces(monkeypatch):
    monkeypatch.setattr(source, "_END_LINES", 30)
    monkeypatch.setattr(source, "_PIECE", 500)
    monkeypatch.setattr(files, "_WORTH_PANDAS", 0)


@pytest.mark.parametrize("style", [{}, {"sep": ";", "decimal": ","}, {"sep": " ", "na_rep": "NA"}, {"quoting": 1}])
def test_the_middle_of_a_long_file_is_read_as_its_ends_are(small_pieces, style):
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(300, 2)), columns=["x", "y"]).assign(note="a")
    frame.loc[[90, 200], "x"], frame.loc[150:170, "note"] = np.nan, 'two,\n"lines"'
    content = frame.to_csv(**style)
    assert np.array_equal(read(content).values, frame[["x", "y"]].dropna())
    parts = content.split("\n")
    for bad in (parts[120] + style.get("sep", ",") + "1", parts[120][:9].strip('"'), parts[0]):
        if ";" not in bad or bad != parts[120][:9]:
            with pytest.raises(LabeError, match="data:121: "):
                read("\n".join([*parts[:120], bad, *parts[121:]]))


def test_the_middle_of_a_long_file_is_accounted_for(small_pieces):
    parts = lines("s{k},{x}", MASS * 30).split("\n")
    notes = " ".join(
        read("\n".join([*parts[:100], "", *parts[100:200], "# new scale", "Total,9.5", *parts[200:]])).notes
    )
    assert [
        part for part in ("line 202 as a comment", "1 empty line", "line 203 is labelled") if part not in notes
    ] == []


TITLES = [
    *["Rod study", "Rod data, lot 7", "Größe; Versuch 3", "2024-03-05", "Lot{0}4711", "Heat{0}{1}", "", "=====", "17"],
    *["# exported 12:30, v1.2", 'The "new" scale', "n = 20", "Version 1.2", "Table 3. Masses (g), by site", "a|b\tc"],
]
FOOTERS = [
    *["", "-----", "Mean{0}{mean}", "Total{0}{total}", "SD{0}{sd}", "Gjennomsnitt{0}{mean}", "N{0}{n}", "END"],
    *["Source: plant 2, night shift", "# done, 3", "Page 1 of 2", "* rechecked in 2024"],
]


def dressed(draw):
    """A clean sample, and a file that holds it."""
    n, p, mark = draw.randint(8, 40), draw.randint(1, 3), draw.choice([",", ";", "\t", " ", "|"])
    point, digits = draw.choice("." if mark == "," else ".,"), draw.choice([1, 2, 4])
    clean = np.round([[draw.gauss(50, 4) for _ in range(p)] for _ in range(n)], digits)
    label = draw.choice(["", "s{}", "#{}"])

    def spell(values, places=digits):
        return mark.join(f"{x:.{places}f}".replace(".", point) for x in values)

    body = [label.format(k) + mark * bool(label) + spell(row) for k, row in enumerate(clean, 1)]
    header = [mark.join(["id"] * bool(label) + ["mass", "länge", "z"][:p])] * draw.randint(0, 1)
    summary = {"mean": clean.mean(axis=0), "total": clean.sum(axis=0), "sd": clean.std(axis=0, ddof=1)}
    summary = {key: spell(value, digits + 1) for key, value in summary.items()} | {"n": spell([n] * p, 0)}
    titles = [line.format(mark, spell([21.5])) for line in draw.sample(TITLES, draw.randint(0, 4))]
    footers = [line.format(mark, **summary) for line in draw.sample(FOOTERS, draw.randint(0, 3))]
    text = draw.choice(["\n", "\r\n"]).join([*titles, *header, *body, *footers])
    return clean, text.encode(draw.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))


def test_a_dressed_sample_is_read_clean_or_questioned():
    draw, questioned = random.Random(0), 0
    for _ in range(200):
        clean, content = dressed(draw)
        try:
            sample = read(content)
            if np.array_equal(sample.values, clean):
                continue
            assert len(sample.values) > len(clean), content
            assert any(note.startswith("Warning") and "--skip" in note for note in sample.notes), content
        except LabeError as error:
            assert "--" in error.cause
        questioned += 1
    assert questioned < 30
