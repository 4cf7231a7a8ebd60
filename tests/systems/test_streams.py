"""Code pages, a program with no standard streams, and what the source must never leave to the system."""

import ast
import io
import re
import sys
from pathlib import Path

import click
import pytest

import ionodesk
from ionodesk.cli import main, streams

TEXT_MODES = ([], ["'r'"], ["'w'"], ["'a'"], ["'x'"])


def printed(monkeypatch, encoding, text):
    for name in ("stderr", "stdout"):
        monkeypatch.setattr(sys, name, io.TextIOWrapper(pipe := io.BytesIO(), encoding))
    streams.prepare_streams()
    click.echo(text, nl=False)
    return pipe.getvalue()


def test_on_windows_a_pipe_gets_utf_8_and_not_the_code_page(as_windows, monkeypatch):
    monkeypatch.delenv("PYTHONIOENCODING", raising=False)
    assert printed(monkeypatch, "cp1252", "σ_vig, Łódź") == "σ_vig, Łódź".encode()


def test_a_narrow_encoding_that_was_asked_for_gets_the_letters_spelled(as_windows, monkeypatch):
    monkeypatch.setenv("PYTHONIOENCODING", "cp1252")
    assert printed(monkeypatch, "cp1252", "σ_vig ≤ Δ, č, é") == "sigma_vig <= Delta, c, é".encode("cp1252")


@pytest.mark.parametrize(("arguments", "status"), [(["--version"], 0), (["verify", "absent.ionodesk"], 2)])
def test_with_no_streams_a_command_runs_and_an_error_gets_a_box(monkeypatch, arguments, status):
    boxes = []
    monkeypatch.setattr(streams, "_message_box", boxes.append)
    monkeypatch.setattr(main, "_guarded", main.run)  # It would freeze this process's garbage.
    monkeypatch.setattr(main, "use_one_algebra_thread", lambda: None)
    for name, value in {"stdout": None, "stderr": None, "argv": ["ionodesk", *arguments]}.items():
        monkeypatch.setattr(sys, name, value)
    with pytest.raises(SystemExit) as ended:
        main.main()
    assert ended.value.code == status
    assert ["absent.ionodesk" in text for text in boxes] == [True] * bool(status)


def unportable(node):
    """Why this part of the source would act otherwise on Windows; empty if it would not."""
    call = node.context_expr if isinstance(node, ast.withitem) else node
    if not isinstance(call, ast.Call):
        return ""
    name = getattr(call.func, "attr", None) or getattr(call.func, "id", "")
    given = {keyword.arg for keyword in call.keywords}
    if name == "open" and call is not node and isinstance(call.func, ast.Attribute):  # Ruff bans the builtin.
        is_text = not given & {"mode", "fileobj"} and [*map(ast.unparse, call.args)] in TEXT_MODES
    else:
        is_text = (name, len(call.args)) in (("read_text", 0), ("write_text", 1), ("TextIOWrapper", 1))
    if is_text and "encoding" not in given:
        return "would use the code page: give an encoding"
    if name in ("Popen", "run") and "subprocess" in ast.unparse(call.func) and "creationflags" not in given:
        return "would flash a console: give CREATE_NO_WINDOW"
    return ""


def test_the_source_names_every_encoding_and_flashes_no_console():
    for bad in ("with p.open(): 1", "with p.open('w'): 1", "p.read_text()", "subprocess.run(c)"):
        assert any(map(unportable, ast.walk(ast.parse(bad)))), bad
    faults = {
        f"{path.name}: {ast.unparse(node)} {why}"
        for path in Path(ionodesk.__file__).parent.rglob("*.py")
        if re.search(rb"\.open\(|(read|write)_text\(|TextIOWrapper|subprocess", source := path.read_bytes())
        for node in ast.walk(ast.parse(source))
        if (why := unportable(node))
    }
    assert not faults
