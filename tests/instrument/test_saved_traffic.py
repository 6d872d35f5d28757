import os
import tempfile

from ismscope.emc.clock import VirtualClock
from ismscope.instrument.transport.transcript import Recorder


def test_only_the_last_ten_failures_are_kept(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    (renamed := tmp_path / "ismscope-traffic-for-the-report.jsonl").touch()
    os.utime(renamed, (0, 0))
    recorder = Recorder(None, VirtualClock())
    recorder.note(send="*IDN?")
    saved = []
    for second in range(1, 14):
        saved.append(recorder.save_somewhere())
        os.utime(saved[-1], (second, second))
    assert set(tmp_path.iterdir()) == {renamed, *saved[-10:]}
