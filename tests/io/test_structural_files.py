"""The matrix files of structural programs, and the options that name loads and damping."""

import json
import re
import shutil
import subprocess
from itertools import product

import numpy as np
import pytest
from scipy import sparse
from scipy.io import hb_write, loadmat, savemat

import mortutor as mt
from mortutor.cli import main
from tests.support import assert_close, full, missing

K = np.array([[3000.0, -1000, 0], [-1000, 1500, -500], [0, -500, 500]])
M = np.array([[2.0, 0.5, 0], [0.5, 1, 0], [0, 0, 4]])
LABELS = [(7, 1), (7, 3), (12, 2)]


def entries(X, triangle):
    return [(i, j, X[i, j]) for i, j in zip(*np.nonzero(triangle(X)), strict=True)]


def abaqus(X):
    rows = [(*LABELS[i], *LABELS[j], x) for i, j, x in entries(X, np.tril)]
    return "".join("{},{}, {},{}, {:.15e}\n".format(*row) for row in rows)


def triplets(X, triangle=np.triu, mark=" "):
    return "".join(f"{i + 1}{mark}{j + 1}{mark}{x:.13e}\n" for i, j, x in entries(X, triangle))


def ansys(X):
    L = sparse.csc_array(np.tril(X))
    cards = [4 + 2 * L.nnz + 3, 4, L.nnz, L.nnz, 3]
    lines = ["Stiffness matrix".ljust(72), "".join(f"{k:14}" for k in cards)]
    lines += [
        f"RSA{3:25}{3:14}{L.nnz:14}{0:14}",
        "(I14)           (I14)           (d25.15)            (d25.15)",
    ]
    lines += [f"F{1:27}{3:14}", *(f"{k + 1:14}" for k in (*L.indptr, *L.indices))]
    return "\n".join(lines + [f"{x:25.15E}".replace("E", "D") for x in (*L.data, 9, 9, 9)]) + "\n"


def table(X, mark=" "):
    return "# a comment\n" + "".join(mark.join(map(repr, row.tolist())) + "\n" for row in X)


MAPPING = "    Matrix Eqn          Node    DOF\n   1   7   UX\n   2   7   UZ\n   3  12   UY\n"
SETS = {
    "Abaqus": ({"job_STIF1.mtx": abaqus(K), "job_MASS1.mtx": abaqus(M)}, "12.2"),
    "Abaqus, coordinates": (
        {"j_STIF2.mtx": triplets(K, np.array), "j_MASS2.mtx": triplets(M, np.array)},
        "3",
    ),
    "CalculiX": (
        {"job.sti": triplets(K), "job.mas": triplets(M), "job.dof": "7.1\n7.3\n12.2\n"},
        "12.y",
    ),
    "Ansys": ({"Stiff.txt": ansys(K), "mass.txt": ansys(M), "Stiff.mapping": MAPPING}, "12.UY"),
    "Harwell-Boeing": ({"K.rsa": ansys(K), "M.rsa": ansys(M)}, 2),
    "tables": ({"K.txt": table(K), "M.txt": table(M)}, -1),
    "commas": ({"a_K.csv": table(K, ","), "a_M.csv": table(M, ";")}, "3"),
    "spreadsheet": (
        {"K.csv": table(K, ",") + ",,\n", "M.csv": re.sub(r"([\d.]+)", r'"\1"', table(M, ","))},
        2,
    ),
    "triplets": ({"K.dat": triplets(K, np.tril, "\t"), "M.dat": triplets(M, np.array)}, 2),
}


def written(folder, files):
    for name, text in files.items():
        (folder / name).write_text(text)
    return folder / next(iter(files))


@pytest.mark.parametrize("kind", SETS)
def test_each_format(kind, tmp_path):
    files, last = SETS[kind]
    for path in written(tmp_path, files), tmp_path, tmp_path / list(files)[1]:
        form = mt.load(path, loads=[last, 0], sensors=last, rayleigh=(2, 1e-3)).second_order
        for found, true in zip(
            form, [M, 2 * M + 1e-3 * K, K, np.eye(3)[:, [2, 0]], [[0, 0, 1]]], strict=False
        ):
            assert_close(full(found), true)
    if kind != "triplets":
        assert_close(full(mt.load_matrix(written(tmp_path, files))), K)
    with pytest.raises(mt.FileError, match=r"no variable B.*--load"):
        mt.load(tmp_path)


def test_files_of_any_name_and_a_damping_matrix(tmp_path):
    path = written(tmp_path, {"one.out": ansys(K), "two.out": ansys(M), "three.out": ansys(M / 2)})
    names = {"K": "one.out", "M": "two.out", "D": "three.out"}
    form = mt.load(path, names=names, loads=0, sensors=1, rayleigh=(0, 1)).second_order
    assert_close(full(form.damping), M / 2 + K)


def test_abaqus_with_rotations_without_mass_a_penalty_and_an_inner_node(tmp_path):
    stiffness = "1,1, 1,1, 1e36\n2,1, 1,1, -4\n2,1, 2,1, 6\n"
    stiffness += "2,4, 2,1, -2\n2,4, 2,4, 4\n-1,1, 2,1, -1\n-1,1, -1,1, 1\n"
    files = {
        "b_STIF1.mtx": stiffness,
        "b_MASS1.mtx": "1,1, 1,1, 1\n2,1, 2,1, 3\n",
        "b_DMPV1.mtx": "2,1, 2,1, 1\n",
    }
    sys = mt.load(written(tmp_path, files), loads="2.1", sensors=["2.x", "2.rx", "-1.1"])
    assert_close(sys(2j)[:, 0], np.array([1, 0.5, 1]) / (4 - 12 + 2j))


def test_other_harwell_boeing_files_and_first_order_tables(tmp_path):
    A = np.array([[-1.0, 0], [1, -2]])
    hb_write(str(tmp_path / "K.rua"), sparse.csc_array(A))
    assert_close(full(mt.load_matrix(tmp_path / "K.rua")), A)
    with pytest.raises(mt.FileError, match=r"Harwell-Boeing.*no mass matrix"):
        mt.load(tmp_path / "K.rua")
    packed = (
        "t\n 3 1 1 1\nRUA 2 2 3 0\n(3I1) (3I1) (1P,3D8.1)\n134\n122\n-1.0D+00 1.0D+00-2.0+000\n"
    )
    assert_close(full(mt.load_matrix(written(tmp_path, {"x.rb": packed}))), A)
    path = written(tmp_path, {"p_A.txt": table(A), "p_B.txt": "1\n0\n", "p_C.txt": "0 1\n"})
    assert mt.load(path)(0) == pytest.approx(0.5)
    with pytest.raises(mt.FileError, match="goes with M and K"):
        mt.load(path, loads=0)


def test_a_matlab_file_takes_the_same_options(tmp_path):
    savemat(tmp_path / "a.mat", {"M": M, "K": K})
    sys = mt.load(tmp_path / "a.mat", loads=2, sensors=0, rayleigh=(1, 0))
    assert sys(0) == pytest.approx(1 / 2000)


@pytest.mark.parametrize(
    ("kind", "change", "options", "message"),
    [
        ("Abaqus", {}, {"loads": "12"}, "node and a direction"),
        ("Abaqus", {}, {"loads": "12.1"}, "no such degree of freedom"),
        ("Abaqus", {}, {"loads": 12.2}, "expected a text"),
        ("Abaqus", {}, {"loads": []}, "empty"),
        ("Abaqus", {}, {"rayleigh": (1, -1)}, "neither negative"),
        ("Abaqus", {"job_DMPS1.mtx": abaqus(K)}, {}, "structural damping"),
        ("Abaqus", {"job_STIF1.mtx": abaqus(K)[:-30]}, {}, "not a table of numbers"),
        (
            "Abaqus",
            {"job_STIF1.mtx": "** ELEMENT NUMBER 1\n*USER ELEMENT\n"},
            {},
            "element matrices",
        ),
        ("CalculiX", {"job.dof": "7.1\n7.3\n"}, {}, "2 degrees of freedom"),
        ("CalculiX", {"job.mas": "0 0 1.0\n"}, {}, "counted from 1"),
        ("Ansys", {"mass.txt": ansys(M)[:-140]}, {}, "announces"),
        ("Ansys", {"mass.txt": ansys(M).replace("RSA", "PSA")}, {}, "only a pattern"),
        (
            "Ansys",
            {"Stiff.mapping": MAPPING.replace("   2   7", "   5   7")},
            {},
            "a node and a direction",
        ),
        ("tables", {}, {"loads": "0"}, "from '1' to '3'"),
        ("tables", {}, {"loads": 3}, "counted from 0"),
        ("tables", {"M.txt": "1,5 0 0\n0 1,5 0\n0 0 1,5\n"}, {}, "decimal commas"),
        ("tables", {"M.txt": "1,,0\n0,1,0\n0,0,1\n"}, {}, "empty cell"),
        ("tables", {"M.txt": "1 0 0\n0 nan 0\n0 0 1\n"}, {}, "not finite"),
        ("tables", {"M.txt": "#DIV/0!,0,0\n0,1,0\n0,0,1\n"}, {}, "not a table of numbers"),
        ("tables", {"mass.csv": table(M)}, {}, "more than one model"),
    ],
)
def test_faults_are_named(kind, change, options, message, tmp_path):
    path = written(tmp_path, SETS[kind][0] | change)
    with pytest.raises(mt.MortutorError, match=message):
        mt.load(path, **{"loads": 0, "sensors": 0, "rayleigh": (1, 0)} | options)


def test_measurements_with_such_names_stay_measurements(tmp_path, capsys):
    rows = "".join(
        f"{w},{1 / (1 + w * w)},{-w / (1 + w * w)}\n" for w in (0.1, 0.5, 1.0, 2.0, 7.0, 9.0)
    )
    heading = "frequency (rad/s),real,imaginary\n"
    path = written(tmp_path, {"run_A.csv": heading + rows, "run_B.csv": heading + rows})
    assert main(["reduce", str(path), "--order", "1"]) == 0
    path = written(tmp_path, {"run_A.csv": rows, "run_B.csv": rows})
    assert (
        main(
            [
                "reduce",
                str(path),
                "--order",
                "1",
                "--columns",
                "frequency,real,imaginary",
                "--frequency-unit",
                "rad/s",
            ]
        )
        == 0
    )
    assert capsys.readouterr().out.count("samples: 6") == 2


def calculix_job(clamped, step):
    shape = 13, 4, 3
    number = {place: k + 1 for k, place in enumerate(product(*map(range, shape)))}
    lines = [
        "*NODE",
        *(f"{k}, {x / 12:.6f}, {y / 20}, {z / 20}" for (x, y, z), k in number.items()),
    ]
    lines.append("*ELEMENT, TYPE=C3D8, ELSET=ALL")
    face = (0, 0), (1, 0), (1, 1), (0, 1)
    for k, (x, y, z) in enumerate(product(*(range(n - 1) for n in shape))):
        corners = [number[x + a, y + b, z + c] for c in (0, 1) for a, b in face]
        lines.append(", ".join(map(str, [k + 1, *corners])))
    lines += ["*BOUNDARY", *(f"{k}, 1, 3" for k in range(1, 13))] if clamped else []
    lines += ["*MATERIAL, NAME=STEEL", "*ELASTIC", "210e9, 0.3", "*DENSITY", "7850."]
    lines += ["*SOLID SECTION, ELSET=ALL, MATERIAL=STEEL", "*STEP", step, "16", "*END STEP"]
    return "\n".join(lines) + "\n"


@pytest.mark.parametrize("clamped", [True, False])
def test_a_model_from_calculix_has_the_frequencies_that_calculix_computes(
    clamped, tmp_path, capsys
):
    if not shutil.which("ccx"):
        missing("CalculiX is not installed (Debian: calculix-ccx)")
    for name, step in ("modes", "*FREQUENCY"), ("job", "*FREQUENCY, SOLVER=MATRIXSTORAGE"):
        (tmp_path / f"{name}.inp").write_text(calculix_job(clamped, step))
        subprocess.run(["ccx", name], cwd=tmp_path, capture_output=True, timeout=120, check=False)
    listing = (tmp_path / "modes.dat").read_text().split("P A R T I C I P")[0]
    theirs = np.array(re.findall(r"(?m)^\s+\d+\s+\S+\s+(\S+)\s+\S+\s+\S+\s*$", listing), float)
    theirs = theirs[theirs > 10]
    top = (theirs[-1] + theirs[-2]) / 2
    options = ["--load", "156.3", "--sensor", "156.z", "--sensor", "150.2", "--rayleigh", "2,1e-6"]
    options += ["--band", f"0:{top / 2 / np.pi}Hz", "-o", str(tmp_path / "rom.mat"), "--json"]
    assert main(["reduce", str(tmp_path / "job.sti"), *options]) == 0
    summary, ours = (
        json.loads(capsys.readouterr().out),
        np.sqrt(loadmat(tmp_path / "rom.mat")["K"].diagonal()),
    )
    assert len(theirs) >= 10
    assert np.sum(ours == 0) == (0 if clamped else 6)
    assert ours[(ours > 0) & (ours < top)] == pytest.approx(theirs[:-1], rel=1e-6)
    assert summary["relative_error"] < 1e-4
    assert (summary["outputs"], summary["warnings"]) == (2, [])
