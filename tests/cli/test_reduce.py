import json
import re

import numpy as np
import pytest
from scipy.io import loadmat

import mortutor as mt
from mortutor.cli import main
from tests.support import gains


@pytest.fixture
def beam(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    mt.save("beam.mat", mt.examples.heated_beam(50))
    return "beam.mat"


def test_space_station(data, tmp_path, capsys):
    source, output = data / "slicot" / "iss.mat", tmp_path / "rom.mat"
    assert main(["reduce", str(source), "--order", "30", "-o", str(output)]) == 0
    printed = dict(re.split(r"\s\s+", line) for line in capsys.readouterr().out.splitlines())
    assert (printed["order"], printed["stable"]) == ("30", "yes")
    bound, error = (float(printed[row].split()[0]) for row in ("error bound", "measured error"))
    assert np.sort(loadmat(source, spmatrix=False)["hsv"].ravel())[-31] < error < bound
    assert printed["measured error"].startswith("4.5090e-04 (H-infinity),")
    saved = loadmat(output, spmatrix=False)
    assert {name for name in saved if name[0] != "_"} == set("ABCD")
    assert np.linalg.eigvals(saved["A"]).real.max() < 0
    difference = mt.load(source) - mt.LTI(*(saved[name] for name in "ABCD"))
    at_peak = gains(difference, np.array([mt.hinf_peak(difference).frequency]))
    assert at_peak == pytest.approx(error, rel=1e-4)


@pytest.mark.parametrize(
    ("options", "order"), [([], 3), (["--tol", "1e-5"], 4), (["--order", "0"], 0)]
)
def test_json(beam, capsys, options, order):
    assert main(["reduce", beam, "--json", *options]) == 0
    figures = json.loads(capsys.readouterr().out)
    assert (figures["order"], figures["stable"], figures["output"]) == (order, True, None)
    assert 0 < figures["error"] <= figures["error_bound"]


def test_match_dc_and_force(beam, capsys):
    assert main(["reduce", beam, "--order", "1", "-o", "rom.mat"]) == 0
    assert main(["reduce", beam, "--order", "2", "-o", "rom.mat"]) == 1
    assert "--force" in capsys.readouterr().err
    assert mt.load("rom.mat").order == 1
    assert main(["reduce", beam, "--order", "2", "--match-dc", "-o", "rom.mat", "--force"]) == 0
    assert mt.load("rom.mat")(0) == pytest.approx(mt.load(beam)(0), rel=1e-10)


def test_warnings_are_plain_lines(beam, capsys):
    assert main(["reduce", beam, "--order", "50"]) == 0
    assert capsys.readouterr().err.startswith("mortutor: warning: Order 50 was asked for")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["none.mat"], "none.mat: Cannot open"),
        (["beam.mat", "--order", "51"], "from 0 to 50"),
        (["beam.mat", "--tol", "nan"], "tol is nan"),
        (["beam.mat", "-o", "./beam.mat", "--force"], "is the input file"),
        (["beam.mat", "-o", "rom.txt"], "does not end in .mat"),
    ],
)
def test_refusals(beam, tmp_path, capsys, arguments, message):
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert main(["reduce", *arguments]) == 1
    assert message in capsys.readouterr().err
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_modal_method(beam, capsys):
    assert main(["reduce", beam, "--method", "modal", "--order", "4", "--json"]) == 0
    figures = json.loads(capsys.readouterr().out)
    assert figures["method"] == "modal truncation"
    assert 0 < figures["error"] <= figures["error_bound"]


def test_a_dense_method_refuses_a_large_model(data, capsys):
    path = str(data / "rail" / "rail_20209.mat")
    assert main(["reduce", path, "--method", "modal", "--tol", "1e-3"]) == 1
    assert "Use --method bt" in capsys.readouterr().err
    assert main(["reduce", path, "--method", "modal", "--order", "4"]) == 0  # the lowest modes


def test_passive_method(beam, capsys):
    mt.save("ladder.mat", mt.examples.rlc_ladder(20))
    assert main(["reduce", "ladder.mat", "--method", "prbt", "--order", "8", "-o", "rom.mat"]) == 0
    assert re.search("passive +yes\ngap bound", capsys.readouterr().out)
    assert mt.is_passive(mt.load("rom.mat"))
    assert main(["reduce", beam, "--method", "prbt", "--match-dc"]) == 1


@pytest.mark.parametrize("method", ["moments", "moment-matching", "pade", "irka", "loewner"])
def test_interpolating_methods(beam, capsys, method):
    assert (
        main(["reduce", beam, "--method", method, "--order", "4", "-o", "rom.mat", "--json"]) == 0
    )
    figures = json.loads(capsys.readouterr().out)
    assert (figures["order"], figures["error_bound"], figures["stable"]) == (4, None, True)
    assert figures["error"] == pytest.approx(mt.hinf_norm(mt.load(beam) - mt.load("rom.mat")))
    assert figures["relative_error"] < 1e-3


def test_points_and_options_that_do_not_fit(beam, capsys):
    points = ["--point", "0", "--point", "30i", "--point", "inf"]
    assert (
        main(["reduce", beam, "--method", "moments", "--order", "3", *points, "-o", "rom.mat"]) == 0
    )
    assert "the order is 4" in capsys.readouterr().err
    assert mt.load("rom.mat")(30j) == pytest.approx(mt.load(beam)(30j))
    for options, message in [
        (["--method", "irka"], "needs --order"),
        (["--method", "irka", "--tol", "1"], "--tol goes with"),
        (["--point", "0"], "--point goes with --method moments, pade"),
    ]:
        assert main(["reduce", beam, *options]) == 1
        assert message in capsys.readouterr().err
