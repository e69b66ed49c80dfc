import pickle
import struct
import zipfile
import zlib
from pathlib import Path

import h5py
import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from scipy import sparse
from scipy.io import mmread, mmwrite, savemat

import mortutor as mt
from tests.io.damage import assert_survives_damage
from tests.support import assert_close, full, random_system, response, systems

SYS = random_system(0, n=4, D=True, mass=True)
MATRICES = {name: getattr(SYS, name) for name in "ABCDE"}


def save_v73(path, variables):
    """The layout that MATLAB writes with -v7.3."""

    def stored(values):
        values = np.ascontiguousarray(values)
        return (
            values.view([("real", float), ("imag", float)]) if np.iscomplexobj(values) else values
        )

    def write(group, variables):
        for name, value in variables.items():
            if isinstance(value, dict):
                write(item := group.create_group(name), value)
            elif sparse.issparse(value):
                item = group.create_group(name)
                item.attrs["MATLAB_sparse"], item["jc"] = (
                    np.uint64(value.shape[0]),
                    value.indptr.astype("u8"),
                )
                if value.nnz:
                    item["data"], item["ir"] = stored(value.data), value.indices.astype("u8")
            elif np.size(value) == 0:
                item = group.create_dataset(name, data=np.zeros(2, "u8"))
                item.attrs["MATLAB_empty"] = np.uint8(1)
            else:
                item = group.create_dataset(name, data=stored(np.atleast_2d(value).T))
            item.attrs["MATLAB_class"] = np.bytes_(
                "struct" if isinstance(value, dict) else "double"
            )

    with h5py.File(path, "w", userblock_size=512) as file:
        write(file, variables)
    with open(path, "r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


WRITERS = {"5": savemat, "7": lambda *a: savemat(*a, do_compression=True), "7.3": save_v73}


@given(systems())
@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
def test_every_format_holds_the_whole_model(tmp_path, sys):
    mt.save(tmp_path / "m.NPZ", sys, overwrite=True)
    save_v73(
        tmp_path / "m.mat",
        {k: getattr(sys, k) for k in "ABCD"}
        | {"E": [] if sys.E is None else sys.E, "Ts": sys.dt or 0},
    )
    for twin in mt.load(tmp_path / "m.NPZ"), mt.load(tmp_path / "m.mat"):
        assert (twin.dt, twin.is_sparse, twin.E is None) == (sys.dt, sys.is_sparse, sys.E is None)
        for name in "A", "B", "C", "D", "mass":
            assert np.array_equal(full(getattr(twin, name)), full(getattr(sys, name)))


@pytest.mark.parametrize("version", WRITERS)
@pytest.mark.parametrize(
    ("content", "names"),
    [
        ({"plant": MATRICES, "B": 7}, None),
        ({"run": {"sys": {k.lower(): M for k, M in MATRICES.items()}}}, None),
        (MATRICES | {k: sparse.csc_array(MATRICES[k]) for k in "BCD"}, None),
        ({"old": MATRICES | {"B": 0 * SYS.B}, "new": MATRICES}, {"A": "new.A"}),
        ({"Amat": SYS.A, "B": SYS.B, "C": SYS.C, "D": SYS.D, "M": SYS.E}, {"A": "Amat", "E": "M"}),
    ],
)
def test_structs_and_names(tmp_path, version, content, names):
    WRITERS[version](tmp_path / "m.mat", content)
    assert_close(response(mt.load(tmp_path / "m.mat", names=names)), response(SYS))


M, D, K, B = (
    np.diag([1.0, 2]),
    np.array([[1.0, -1], [0, 3]]),
    np.array([[5.0, -1], [-1, 4]]),
    np.array([[1.0], [2]]),
)


@pytest.mark.parametrize(
    ("content", "names", "factor"),
    [
        ({"M": M, "D": D, "K": sparse.csc_array(K), "B": B, "C": B.T}, None, 1),
        ({"s": {"m": M, "d": D, "k": K, "b": B, "c": B.T}}, None, 1),
        ({"M": M, "E": D, "K": K, "B": B, "Cp": B.T, "Cv": 3 * B.T}, None, 1 + 6j),
        ({"M": M, "C": D, "K": K, "F": B, "L": B.T}, {"D": "C", "B": "F", "C": "L"}, 1),
    ],
)
def test_second_order(tmp_path, content, names, factor):
    savemat(tmp_path / "m.mat", content)
    expected = factor * B.T @ np.linalg.solve(-4 * M + 2j * D + K, B)
    assert_close(mt.load(tmp_path / "m.mat", names=names)(2j), expected)


@pytest.mark.parametrize(
    ("content", "names", "message"),
    [
        ({"one": MATRICES, "two": MATRICES}, None, "several models: one.A, two.A"),
        ({"A": K, "B": B, "C": B.T, "M": M}, None, "If it is the mass matrix"),
        ({"M": M, "C": D, "K": K, "B": B}, None, "If C is the damping"),
        ({"M": M, "D": D, "E": D, "K": K, "B": B}, None, "Both D and E"),
        (MATRICES, {"A": "nowhere"}, "no variable nowhere"),
        (MATRICES | {"N": 1}, {"M": "N"}, "M was named"),
    ],
)
def test_what_is_ambiguous_is_asked(tmp_path, content, names, message):
    savemat(tmp_path / "m.mat", content)
    with pytest.raises(mt.FileError, match=f"m.mat: .*{message}"):
        mt.load(tmp_path / "m.mat", names=names)


@pytest.mark.parametrize("pattern", ["m.{}", "m.{}.mtx", "m_{}.mtx", "{}.mtx"])
def test_matrix_market_sets(tmp_path, pattern):
    X = random_system(1, n=4, complex_=True).A
    for A in X, X + X.T, X + X.conj().T, X.real - X.real.T, np.round(9 * X.real).astype(int):
        for storage in np.array, sparse.coo_array:
            for name, matrix in (MATRICES | {"A": storage(A)}).items():
                with open(tmp_path / pattern.format(name), "wb") as stream:
                    mmwrite(stream, matrix)
            for path in (
                tmp_path / pattern.format("B"),
                tmp_path,
                tmp_path / ("m" * ("m." in pattern)),
            ):
                assert_close(full(mt.load(path).A), A, 1e-15)
    assert_close(mt.load(tmp_path).D, SYS.D, 1e-15)


def test_the_steel_profile_in_both_formats(data):
    one, two = (mt.load(data / "rail" / name) for name in ("rail_1357_c60.A", "rail_1357_c60"))
    assert (one.order, one.inputs, one.outputs, one.is_sparse) == (1357, 7, 6, True)
    assert_close(one(1j), two(1j), 0)
    assert abs(one.E - mmread(data / "rail/rail_1357_c60.E", spmatrix=False)).max() == 0


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("2 2 1\n1 1 1,5\n", "could not convert"),
        ("2 2 2\n1 1 1\n", "announces 2 entries, but has 1"),
        ("2 2 1\n3 1 1\n", "index outside"),
        ("2000000000 2000000000 1\n1 1 1\n", "The limit is 20,000,000 states"),
        ("9 9 90000000000\n", "The limit is"),
    ],
)
def test_bad_matrix_market(tmp_path, body, message):
    (tmp_path / "m.A").write_text("%%MatrixMarket matrix coordinate real general\n" + body)
    with pytest.raises(mt.FileError, match=rf"m\.A: .*{message}"):
        mt.load(tmp_path / "m.A")


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


def test_nothing_is_unpickled(tmp_path):
    trap = Trap(tmp_path / "sprung")
    np.savez(tmp_path / "m.npz", A=np.array([trap]), B=1, C=1)
    with pytest.raises(mt.FileError, match="A is a pickled object"):
        mt.load(tmp_path / "m.npz")
    for name, read in ("p.npz", mt.load), ("p.s2p", mt.load_frequency_data):
        (tmp_path / name).write_bytes(pickle.dumps(trap))
        with pytest.raises(mt.FileError, match=name):
            read(tmp_path / name)
    assert not trap.path.exists()


def test_a_header_that_claims_too_much_is_refused(tmp_path):
    savemat(tmp_path / "plain.mat", {"A": np.ones((3, 5)), "B": 1})
    whole = (tmp_path / "plain.mat").read_bytes()
    (tmp_path / "plain.mat").write_bytes(
        whole.replace(struct.pack("ii", 3, 5), struct.pack("ii", 10**6, 10**6))
    )
    packed = zlib.compress(struct.pack("II", 14, 2**32 - 8) + bytes(100))
    (tmp_path / "packed.mat").write_bytes(whole[:128] + struct.pack("II", 15, len(packed)) + packed)
    (tmp_path / "old.mat").write_bytes(
        struct.pack("5i", 0, 10**6, 10**6, 0, 2) + b"A\0" + bytes(80)
    )
    save_v73(tmp_path / "new.mat", {})
    with h5py.File(tmp_path / "new.mat", "a") as file:
        file.create_dataset("A", (10**6, 10**6), float, chunks=(9, 9)).attrs["MATLAB_class"] = (
            "double"
        )
    with zipfile.ZipFile(tmp_path / "m.npz", "w") as archive, archive.open("A.npy", "w") as stream:
        np.lib.format.write_array_header_1_0(
            stream, {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)}
        )
    for path in tmp_path.iterdir():
        with pytest.raises(mt.FileError, match=f"{path.name}: .*The limit is"):
            mt.load(path)


@pytest.mark.parametrize("name", ["5.mat", "7.mat", "4.mat", "7.3.mat", "m.npz", "m.A"])
def test_damaged_files(tmp_path, name):
    content = MATRICES | {"A": sparse.csc_array(SYS.A + 1j)}
    if name == "m.npz":
        mt.save(tmp_path / name, mt.LTI(**content))
    elif name == "m.A":
        for role, matrix in content.items():
            with open(tmp_path / f"m.{role}", "wb") as stream:
                mmwrite(stream, matrix)
    elif name == "4.mat":
        savemat(tmp_path / name, content, format="4")
    else:
        WRITERS[name[:-4]](tmp_path / name, {"model": content})
    assert_survives_damage(tmp_path / name, mt.load)
