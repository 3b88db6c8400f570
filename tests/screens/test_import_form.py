"""What the import form says before anything is started."""

import itertools

import edfio
import pytest

from eegx.data import find_cohort
from tests.helpers import noise, write_cohort, write_edf
from tests.screens.visiting import visit


def form(folder):
    app = visit("data")
    return answer(app, "Folder, zip or file", str(folder))


def answer(app, label, value):
    boxes = (*app.text_input, *app.number_input)
    next(box for box in boxes if box.label.startswith(label)).set_value(value).run()
    assert not app.exception
    return app


def said(app):
    elements = (*app.markdown, *app.info, *app.warning, *app.error)
    return " ".join(one.value for one in elements).replace("\\", "")


def can_import(app):
    return "Import" in [button.label for button in app.button]


@pytest.fixture
def marked(tmp_path):
    """Only one file of nine has the mark 'rare'."""
    for number in range(9):
        names = ["rest", "task", *["rare"] * (number == 6)]
        marks = [edfio.EdfAnnotation(4 * k, 4, name) for k, name in enumerate(names)]
        write_edf(tmp_path / "files" / f"p{number}.edf", noise(6, 128 * 12), annotations=marks)
    return tmp_path / "files"


def test_a_stray_table_does_not_make_classes_of_the_endings(workspace, tmp_path):
    write_cohort(tmp_path / "files", n_subjects=2)
    (tmp_path / "files" / "notes_old.csv").write_text("a,b\n1,2\n3,4\n")
    app = form(tmp_path / "files")
    assert "**2 classes** (closed and open)" in said(app)
    assert can_import(app)


def test_a_band_above_the_rate_and_a_single_class_are_refused_before_starting(workspace, tmp_path):
    write_cohort(tmp_path / "files", n_subjects=2)
    app = answer(form(tmp_path / "files"), "Keep up to", 100.0)
    assert "100 Hz" in app.error[0].value
    assert not can_import(app)
    assert can_import(answer(app, "Keep up to", 40.0))
    assert "only the class open" in said(answer(app, "Call “closed”", ""))
    assert not can_import(app)


def test_marks_are_gathered_from_every_file(workspace, marked):
    assert "rare (1×" in said(form(marked))


def test_from_without_to_is_not_ignored(workspace, marked):
    app = answer(form(marked), "From (s", 0.5)
    assert "“From” needs a “To”" in said(app)
    assert not can_import(app)
    assert "Who is who?" in said(answer(app, "To (s", 3.0))
    assert not can_import(app)
    assert can_import(app.radio[0].set_value("per-file").run())


def test_a_table_of_classes_beside_the_files_goes_before_their_paths(workspace, tmp_path):
    lines = ["file,subject,group"]
    for n, (group, eyes) in enumerate(itertools.product(("ill", "well"), ("1a", "1b", "2a", "2b"))):
        write_edf(tmp_path / "files" / group / f"p{eyes}.edf", noise(6, 128 * 8, seed=n))
        lines.append(f"{group}/p{eyes}.edf,{group}{eyes[0]},{group}")
    (tmp_path / "files" / "manifest.csv").write_text("\n".join(lines))
    assert "4 subjects" in said(form(tmp_path / "files"))


def test_a_file_that_the_pattern_leaves_out_is_not_said_to_be_missing(tmp_path):
    names = [path.name for path in write_cohort(tmp_path, n_subjects=2)]
    rows = [f"{name},{'ab'[n // 2]}" for n, name in enumerate(names)]
    (tmp_path / "table.csv").write_text("\n".join(["file,label", *rows, "gone.edf,b"]))
    found = find_cohort(tmp_path, "{subject}_open.edf", manifest=tmp_path / "table.csv")
    assert "Listed in table.csv but not found: gone.edf." in found.notes


def test_two_questions_on_who_is_who_are_asked_in_turn(workspace, tmp_path):
    for n, (group, name) in enumerate(itertools.product(("control", "patient"), range(6))):
        path = tmp_path / "files" / group / f"s{name // 2}_{name % 2}.edf"
        write_edf(path, noise(6, 128 * 8, seed=n))
    app = answer(form(tmp_path / "files"), "Pattern of the paths", "{label}/{subject}.edf")
    assert "more than one class" in said(app.radio[0].set_value("joined").run())
    assert not can_import(app)
    assert can_import(app.radio[1].set_value("per-class").run())
