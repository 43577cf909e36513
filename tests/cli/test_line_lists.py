"""Files and several values for --at."""

from astropy.table import Table


def test_a_file_and_names_combine(run, tmp_path):
    (tmp_path / "a=b.moog").write_text("Iron\n5118.57 26.0 2.6 -1.5\n")
    assert run("lines in/a.fits -o a.ecsv --at a=b.moog x=5050 x=5200 x=5200")[0] == 0
    table = Table.read("a.ecsv")
    assert sorted(table["name"]) == ["Fe I 5118.57", "x 5050", "x 5200"]
    assert table["name"][table["detected"]].tolist() == ["Fe I 5118.57"]


def test_a_list_is_warned_of_once_and_never_overwritten(run, tmp_path):
    (tmp_path / "list.csv").write_text("name,wave\ndip,5120\n")
    status, output = run("lines in -o a.csv --at list.csv --jobs 1")
    assert (status, output.count("vacuum was assumed")) == (0, 1)
    status, output = run("lines in -o list.csv --at list.csv --overwrite")
    assert (status, "never overwritten" in output) == (2, True)


def test_a_bad_list_stops_the_command(run):
    assert "no such file" in run("lines in -o a.csv --at absent.csv")[1]
    status, output = run("lines in -o a.csv --at in/a.fits")
    assert (status, "CSV or ECSV" in output) == (2, True)
