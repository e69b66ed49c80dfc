from mortutor.cli import main


def test_work_is_kept_and_gaps_are_filled(tmp_path):
    assert main(["lab", str(tmp_path), "--no-launch"]) == 0
    sheet, lecture = (
        tmp_path / part / "06_balanced_truncation.ipynb" for part in ("exercises", "lectures")
    )
    assert "BEGIN SOLUTION" not in sheet.read_text(encoding="utf-8")
    sheet.write_text("my answers")
    lecture.unlink()
    assert main(["lab", str(tmp_path), "--no-launch"]) == 0
    assert sheet.read_text() == "my answers"
    assert lecture.exists()
    assert not (tmp_path / "exercises" / "solutions").exists()


def test_a_file_is_no_folder(tmp_path, capsys):
    (tmp_path / "notes").write_text("mine")
    assert main(["lab", str(tmp_path / "notes"), "--no-launch"]) == 1
    assert "expected a folder" in capsys.readouterr().err
