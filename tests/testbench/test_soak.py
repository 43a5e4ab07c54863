import re

from ovalcore import run_frame
from ovalcore_cli.commands import soak as soak_command
from ovalcore_cli.main import main
from ovalcore_tb.regression import standard_builds
from ovalcore_tb.soak import points


def test_a_short_soak_passes_and_would_notice_a_difference(tmp_path, capsys, monkeypatch):
    standard_builds()["one-lane"].save(tmp_path / "build.toml")
    command = ["soak", "--config", str(tmp_path / "build.toml"), "--jobs", "1", "--frames"]
    monkeypatch.setattr(soak_command, "COVERED_FRAMES", 300)
    assert main([*command, "400"]) == 0
    output = capsys.readouterr().out
    assert re.search(r"400 frames, \d+ cycles, 0 failures", output)
    assert float(re.search(r"line coverage: ([\d.]+)%", output)[1]) >= 95

    def one_bit_off(*arguments, **options):
        run = run_frame(*arguments, **options)
        return run._replace(packet=run.packet._replace(theta=run.packet.theta ^ 1))

    monkeypatch.setattr(points, "run_frame", one_bit_off)
    assert main([*command, "4"]) == 1
    assert "seed 0, batch 0, frame 1: theta is" in capsys.readouterr().out
