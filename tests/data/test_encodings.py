"""Names come out as they were typed, or the message says which option makes them."""

import edfio
import pytest

from eegx import EegxError
from eegx.data import find_cohort
from tests.helpers import noise, write_edf


def subjects(folder, names, saved_as, **reading):
    lines = ["file;subject;label"]
    for number, name in enumerate(names):
        write_edf(folder / f"{number}.edf", noise(6, 512, number))
        lines.append(f"{number}.edf;{name};{'ab'[number % 2]}")
    (folder / "who.csv").write_bytes("\r\n".join(lines).encode(saved_as))
    cohort = find_cohort(folder, manifest=folder / "who.csv", **reading)
    return [entry.subject for entry in cohort.entries], " ".join(cohort.notes)


@pytest.mark.parametrize("saved_as", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("names", [["Peña", "Søren"], ["Hélène", "O’Brien"], ["João", "Müller"]])
def test_unicode_and_windows_1252_need_no_option(tmp_path, names, saved_as):
    found, notes = subjects(tmp_path, names, saved_as)
    assert (found, "--encoding" in notes) == (names, saved_as == "cp1252")


@pytest.mark.parametrize(
    ("names", "saved_as"),
    [
        (["Иванов", "Петров"], "cp1251"),
        (["Ян", "Smith"], "cp1251"),
        (["Wałęsa", "Dvořák"], "cp1250"),
        (["山田", "鈴木"], "cp932"),
        (["Peña", "Søren"], "utf-16-be"),
    ],
)
def test_another_code_page_is_never_garbled_silently_and_the_option_reads_it(
    tmp_path, names, saved_as
):
    try:
        _, message = subjects(tmp_path, names, saved_as)
    except EegxError as error:
        message = str(error)
    assert "--encoding" in message
    assert subjects(tmp_path, names, saved_as, encoding=saved_as) == (names, "")


def test_the_option_has_the_last_word_and_must_fit(tmp_path):
    assert subjects(tmp_path, ["é", "b"], "utf-8", encoding="cp1252")[0][0] == "Ã©"
    with pytest.raises(EegxError, match="not text in utf-8"):
        subjects(tmp_path, ["é", "b"], "cp1252", encoding="utf-8")
    for name in ("klingon", "base64"):
        with pytest.raises(EegxError, match="no text encoding"):
            subjects(tmp_path, ["a", "b"], "utf-8", encoding=name)


def test_annotations_in_another_code_page_ask_for_the_option(cli, tmp_path):
    words = "глаза закрыты"
    marks = [edfio.EdfAnnotation(0, 2, "x" * len(words)), edfio.EdfAnnotation(2, 2, "open")]
    path = write_edf(tmp_path / "a.edf", noise(6, 512), annotations=marks)
    path.write_bytes(path.read_bytes().replace(b"x" * len(words), words.encode("cp1251")))
    assert "--encoding" in " ".join(cli("inspect", path)["notes"])
    assert "--encoding" in " ".join(
        cli("import", path, "--name=a", "--labels-from=events")["notes"]
    )
    assert cli("inspect", path, "--encoding", "cp1251")["events"] == {words: 1, "open": 1}
