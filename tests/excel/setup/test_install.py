import copy
import errno
import json
import sys
from pathlib import Path

import pytest
import typer

from bess_xl.errors import FileError
from bess_xl.excel.addin import addin_interpreter
from bess_xl.excel.setup import locations, warm_up
from bess_xl.excel.setup.install import install, shortcuts, uninstall
from bess_xl.excel.setup.locations import manifest_path, recorded_interpreter
from bess_xl.jobs.nodes import list_nodes
from tests.excel.setup.computers import Computer
from tests.markets.download.services import Answer, services_fixture  # noqa: F401

pytestmark = pytest.mark.usefixtures("services")


@pytest.fixture
def excel_holds(monkeypatch):
    """Paths added to this set cannot be replaced, renamed or deleted, as on Windows while they are open."""
    held = set()

    def guard(name):
        real = getattr(Path, name)

        def guarded(path, *targets, **options):
            if held & {path, *targets}:
                raise PermissionError(errno.EACCES, "Access is denied")
            return real(path, *targets, **options)

        monkeypatch.setattr(Path, name, guarded)

    for name in ("replace", "rename", "unlink"):
        guard(name)
    return held


@pytest.fixture
def answers(monkeypatch):
    """Someone at a terminal, who gives the answers in this list."""
    queue = []
    monkeypatch.setattr(sys.stdin, "isatty", lambda: True)
    monkeypatch.setattr(typer, "confirm", lambda question, **options: queue.pop(0)(question))
    return queue


def test_the_addin_goes_in_excels_startup_folder_and_starts_this_python(computer, cli):
    done = cli("install")
    assert (done.code, str(computer.addin) in done.out) == (0, True)
    assert addin_interpreter(computer.addin) == recorded_interpreter() == computer.python
    assert [path.name for path in computer.addin.parent.iterdir()] == ["bess-xl.xlam"]


def test_on_windows_two_registry_keys_change_and_neither_is_offices(windows):
    install()
    install()
    keys = windows.registry.keys
    app = ("HKCU", r"Software\Microsoft\Windows\CurrentVersion\Uninstall\bess-xl")
    assert set(keys) == {("HKCU", "Environment"), app}
    assert keys["HKCU", "Environment"]["Path"] == (rf"%USERPROFILE%\bin;C:\Tools;;{windows.program / 'bin'}", 2)
    assert keys[app]["UninstallString"][0] == f'"{windows.program / "uninstall.cmd"}"'


def test_the_start_menu_and_send_to_follow_an_upgrade_and_are_no_reason_to_fail(windows, monkeypatch):
    install()
    python = windows.new_environment("e2")
    assert install().warnings == []
    for folder in ("Start Menu/Programs/bess-xl", "SendTo"):
        shortcut = windows.home / "Roaming/Microsoft/Windows" / folder / "BESS Run Model.lnk"
        assert shortcut.read_text("utf-8") == f"{python} run"
    monkeypatch.setattr("bess_xl.excel.setup.install.write_shortcut", lambda path, job: path.parent.write_text(""))
    assert "could not be made" in install().warnings[0]


def test_an_administrator_is_told_whose_account_got_it(windows, monkeypatch):
    monkeypatch.setattr("bess_xl.excel.setup.windows.runs_as_administrator", lambda: True)
    assert "ran as an administrator" in install().warnings[0]
    assert windows.addin.exists()


def test_a_package_that_does_not_load_is_one_message(windows, monkeypatch, cli):
    monkeypatch.setitem(sys.modules, warm_up.__name__, None)
    done = cli("install")
    assert (done.code, "does not load" in done.err, windows.addin.exists()) == (1, True, False)


def test_a_locked_registry_is_a_warning(windows, monkeypatch):
    def denied(*arguments):
        raise PermissionError

    monkeypatch.setattr(windows.registry, "CreateKey", denied)
    assert "bess-xl.exe" in install().warnings[0]
    assert uninstall().files == [windows.addin, *shortcuts()]


def test_uninstall_leaves_the_computer_as_it_was(computer, cli, own_home):
    (own_home / "settings.toml").write_text("# mine")
    before = computer.files(), copy.deepcopy(computer.registry.keys)
    install()
    computer.new_environment("e2")
    install()
    assert cli("uninstall").code == 0
    assert (computer.files(), computer.registry.keys) == before
    assert (own_home / "settings.toml").read_text() == "# mine"
    assert "has added nothing" in cli("uninstall").out


def test_uninstall_spares_what_the_user_had_added_or_changed(mac):
    script = locations.installed_applescript()
    script.parent.mkdir(parents=True)
    script.write_text("from the user's own xlwings")
    install()
    mac.addin.with_name("PERSONAL.XLSB").write_text("macros")
    mac.addin.write_text("something else by now")
    assert uninstall().warnings == [f"{mac.addin} has been changed since it was installed, so it stays."]
    assert script.read_text() == "from the user's own xlwings"
    assert sorted(path.name for path in mac.addin.parent.iterdir()) == ["PERSONAL.XLSB", "bess-xl.xlam"]


def test_another_file_of_the_addins_name_is_not_overwritten_but_our_damaged_one_is(windows):
    windows.addin.parent.mkdir(parents=True)
    windows.addin.write_text("theirs")
    with pytest.raises(FileError, match="not a file that bess-xl made"):
        install()
    windows.addin.unlink()
    install()
    windows.addin.write_text("damaged")
    install()
    assert addin_interpreter(windows.addin) == windows.python


def test_an_upgrade_turns_everything_over_and_keeps_store_and_settings(computer, cli, own_home):
    assert cli("install", "--download").code == 0
    (own_home / "settings.toml").write_text("# mine")
    python = computer.new_environment("e2")
    install()
    assert addin_interpreter(computer.addin) == recorded_interpreter() == python
    assert [path.name for path in (computer.program / "environments").iterdir()] == ["e2"]
    assert [path.read_text() for path in (computer.program / "bin").iterdir()] == ["e2"]
    assert (len(list_nodes("HB_NORTH")), (own_home / "settings.toml").read_text()) == (2, "# mine")


def test_workbooks_saved_under_an_earlier_xlwings_keep_their_dll(windows):
    versions = [locations.xlwings_version()]
    install()
    for name, version in (("e2", "0.98.0"), ("e3", "0.99.0")):
        python = windows.new_environment(name, xlwings=version)
        versions.append(version)
        install()
    found = {dll.name: dll.read_text() for dll in locations.xlwings_dlls(python)}
    assert found == {f"xlwings{bits}-{v}.dll": f"e{n}" for bits in (32, 64) for n, v in enumerate(versions, 1)}


def test_workbooks_saved_under_an_earlier_xlwings_keep_their_applescript(mac, monkeypatch):
    shipped = locations.shipped_applescript()
    install()
    earlier = locations.installed_applescript()
    mac.new_environment("e2", xlwings="0.99.0")
    monkeypatch.setattr(locations, "shipped_applescript", lambda: shipped)
    install()
    assert earlier.read_bytes() == earlier.with_name("xlwings-0.99.0.applescript").read_bytes() == shipped.read_bytes()
    uninstall()
    assert not earlier.parent.exists()


def test_while_excel_holds_the_addin_the_earlier_installation_stays_whole(windows, excel_holds, cli):
    install()
    windows.new_environment("e2")
    excel_holds.add(windows.addin)
    for command in ("install", "uninstall"):
        done = cli(command)
        assert (done.code, "Close Excel" in done.err) == (1, True)
        assert addin_interpreter(windows.addin) == recorded_interpreter() == windows.python
        assert windows.python.exists()


def test_at_a_terminal_it_waits_for_excel_to_be_closed(windows, excel_holds, cli, answers):
    install()
    python = windows.new_environment("e2")
    excel_holds.add(windows.addin)
    answers += [lambda question: "close Excel" in question, lambda question: excel_holds.clear() or True]
    assert cli("install", "--no-download").code == 0
    assert addin_interpreter(windows.addin) == python


def test_an_environment_in_use_is_left_whole_for_the_next_upgrade(windows, excel_holds):
    install()
    excel_holds.add(windows.python.parents[1])
    windows.new_environment("e2")
    install()
    assert windows.python.exists()
    excel_holds.clear()
    install()
    assert not windows.python.exists()


def test_a_python_that_cannot_run_a_study_never_reaches_excel(windows, monkeypatch):
    install()
    windows.new_environment("e2")
    monkeypatch.setattr(warm_up, "warm_up", lambda progress: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        install()
    assert addin_interpreter(windows.addin) == windows.python


def test_the_users_own_python_is_connected_but_not_managed(windows, monkeypatch):
    monkeypatch.setattr(locations, "interpreter", lambda: Path(sys.executable))
    install()
    assert (recorded_interpreter(), len(windows.registry.keys)) == (Path(sys.executable), 1)
    assert windows.python.exists()


def test_a_chosen_addin_folder_replaces_the_earlier_and_is_remembered(windows, cli, tmp_path):
    install()
    assert cli("install", "--addin-folder", "Compléments Excel").code == 0
    assert install().files == [tmp_path / "Compléments Excel" / "bess-xl.xlam"]
    assert not windows.addin.exists()


def test_without_excel_it_says_that_no_addin_was_installed(tmp_path, monkeypatch, cli):
    Computer("other", tmp_path, monkeypatch)
    assert "No add-in was installed" in cli("install").out
    assert (recorded_interpreter(), list(tmp_path.rglob("*.xlam"))) == (None, [])


@pytest.mark.parametrize(("change", "words"), [({"format": 2}, "newer version"), ({"files": 3}, "cannot be read")])
def test_a_manifest_that_is_newer_or_damaged_stops_both_commands(windows, cli, change, words):
    install()
    manifest_path().write_text(json.dumps(json.loads(manifest_path().read_text()) | change))
    assert words in cli("install").err
    assert words in cli("uninstall").err
    assert windows.addin.exists()


def test_prices_are_offered_only_to_a_person_with_an_empty_store(windows, cli, services, request):
    cli("install")
    answers = request.getfixturevalue("answers")
    answers += [lambda question: False, lambda question: "Download ERCOT" in question]
    cli("install")
    assert services.calls == []
    assert "1,056 added" in cli("install").out
    assert cli("install").code == 0


def test_a_failed_download_does_not_undo_the_installation(windows, cli, services, answers):
    services.fail("/mis/", Answer(403), times=10)
    answers.append(lambda question: True)
    offered, demanded = cli("install"), cli("install", "--download")
    assert (offered.code, demanded.code) == (0, 1)
    assert "outside the United States" in offered.err
    assert "bess-xl is installed" in demanded.err
    assert addin_interpreter(windows.addin) == windows.python
