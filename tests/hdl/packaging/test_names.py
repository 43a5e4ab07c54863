"""`generate --name`."""

import re
import shlex
import shutil
import subprocess

import pytest

from ovalcore_cli.main import main
from ovalcore_hdl.ports.register_map import build_id
from ovalcore_hdl.verilog.memories import READMEM_MACRO
from ovalcore_tb.tools import run_tool

NAME = "Left_eye"
SHARED_MACROS = r"OVALCORE_(READMEM|GOWIN|BLOCK_|LUT_)"


@pytest.fixture(scope="module")
def other(tiny):
    return tiny.replace(max_points=16)


@pytest.fixture(scope="module")
def named(other, tmp_path_factory):
    folder = tmp_path_factory.mktemp("named")
    other.save(folder / f"{NAME}.toml")
    assert (
        main(["generate", "-o", str(folder), "--config", str(folder / f"{NAME}.toml"), "--name", NAME]) == 0
    )
    return folder


def test_every_file_module_and_c_name_has_the_prefix(named, package):
    files = [path.name for path in named.iterdir()]
    assert len(files) == len(list(package.iterdir()))
    modules = re.findall(r"^module (\S+)", (named / f"{NAME}.v").read_text(), re.M)
    assert modules[0] == NAME
    assert all(name.startswith(NAME) for name in files + modules)
    for path in named.iterdir():
        assert not re.search(r"(?i)ovalcore[_.]", re.sub(SHARED_MACROS, "", path.read_text())), path.name


def test_the_command_in_the_header_remakes_the_files(named, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(named / f"{NAME}.toml", tmp_path)
    assert main(shlex.split(re.search("ovalcore (generate .*)", (named / f"{NAME}.v").read_text())[1])) == 0
    assert all((tmp_path / path.name).read_bytes() == path.read_bytes() for path in named.iterdir())


def test_two_builds_share_a_design_and_a_program(named, package, tiny, other, tmp_path):
    """The named one passes its bench with the RAMs filled from the files, beside the other's modules."""
    for folder in (named, package):
        shutil.copytree(folder, tmp_path, dirs_exist_ok=True)
    (tmp_path / "idle.v").write_text("module idle; ovalcore core (); endmodule")
    sources = [f"{NAME}_tb.v", f"{NAME}.v", "ovalcore.v", "idle.v"]
    run_tool("icarus", ["iverilog", f"-D{READMEM_MACRO}", *sources], tmp_path)
    assert "PASS: 10 frames" in run_tool("icarus", ["vvp", "a.out"], tmp_path)

    (tmp_path / "both.c").write_text(f"""
        #include "ovalcore.h"
        #include "{NAME}.h"
        _Static_assert(OVALCORE_BUILD_RESET == {build_id(tiny)}u, "");
        _Static_assert(LEFT_EYE_BUILD_RESET == {build_id(other)}u, "");
        int main(void) {{ return ovalcore_point(0, 0) | {NAME}_point(0, 0); }}
    """)
    subprocess.run(["cc", "-Werror", "-fsyntax-only", "both.c"], cwd=tmp_path, check=True)


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        *((name, "is no identifier") for name in ("", "2d", "_a", "a-b", "../a", "a; exec b", "é", "a\n")),
        ("wire", "is a keyword"),
        ("logic", "is a keyword"),
        ("a" * 65, "has 65 characters"),
    ],
)
def test_a_bad_name_is_refused_and_writes_nothing(name, cause, tmp_path, capsys):
    assert main(["generate", "-o", str(tmp_path / "ip"), "--name", name]) == 2
    assert cause in capsys.readouterr().err
    assert not list(tmp_path.iterdir())
