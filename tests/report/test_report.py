import io
import re
import shutil
import sys
from base64 import b64decode
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import matplotlib
import numpy as np
import pytest
import typst
from PIL import Image
from pypdf import PdfReader

from ismscope.emc import Device, InputError, Observation, Setup, Trace
from ismscope.files.store import Status
from ismscope.procedures import open_result, save_run
from ismscope.procedures.results.result import Table
from ismscope.report import write_pdf, write_report
from tests.report.runs import SIMULATOR, Page, pdf_pages, squeezed, store, sweep

pytestmark = pytest.mark.filterwarnings("error")

MARKUP = '<script>x</script> </text> & $a^$ #panic("x") *b* {{ 7*7 }} \\q'


@pytest.fixture(scope="module")
def full(tmp_path_factory):
    folder = tmp_path_factory.mktemp("full")
    (folder / "cable.csv").write_text("Frequency (MHz),Loss (dB)\n60,1\n68,3\n", encoding="utf-8")
    victim = {"start": "60 MHz", "stop": "68 MHz", "wanted": "50 dBuV/m", "protection_ratio": "20 dB"}
    photo = io.BytesIO()
    Image.new("RGB", (3000, 1500), "teal").save(photo, "PNG")
    result = store(
        folder / "run",
        [sweep(device=Device.OFF), sweep({64: -50}, attenuation_db=15)],
        status=Status.ERROR,
        instrument=SIMULATOR,
        attachments={"a.png": photo.getvalue(), "b.png": b"not a picture"},
        title="Medición del año",
        antenna={"factor": "10 dB/m", "serial": "A-12", "calibration_due": "2025-01-31"},
        correction=[{"kind": "cable", "file": "cable.csv", "interpolation": "linear"}],
        exclude=[{"start": "66 MHz", "stop": "67 MHz", "reason": "television"}],
        victim=[victim | {"name": "Pager", "distance": "30 m"}],
        report={
            "id": "R-1",
            "laboratory": "North Lab",
            "customer": "Núñez",
            "photo": [{"file": "a.png", "caption": "The bench"}, {"file": "b.png"}],
        },
    )
    (folder / "cable.csv").unlink()
    return Page(write_report(result)), write_pdf(result)


def test_an_emission_is_shown_term_by_term(full):
    rows = full[0].rows
    assert ["1", "64 MHz", "-50.0 dBm", "69.0 dBµV/m", "quasi-peak", "40.0 dBµV/m", "-29.0 dB"] in [
        row[:7] for row in rows
    ]
    first = rows.index(["Reading", "-50.00 dBm"])
    assert rows[first + 1 : first + 7] == [
        ["dBm to dBµV in 50 Ω", "+106.99 dB"],
        ["Antenna factor", "+10.00 dB/m"],
        ["Cable (cable.csv)", "+2.00 dB"],
        ["Level", "68.99 dBµV/m"],
        ["Limit", "40.00 dBµV/m"],
        ["Margin", "-28.99 dB"],
    ]


def test_a_victim_is_shown_with_its_assumptions(full):
    (row,) = [row for row in full[0].rows if "Pager" in row]
    # 69 dBµV/m at 3 m is 49 at 30 m, and falls to 50 - 20 at 3 m × 10^(39/20).
    assert row[3:7] == ["49.0 dBµV/m", "30.0 dBµV/m", "-19.0 dB", "267 m"]
    assert "20 dB a decade" in row[7]


@pytest.mark.parametrize(
    "statement",
    [
        *(
            "FAIL",
            "-29.0 dB at 64 MHz",
            "The link was lost.",
            "ismscope resume",
            "excluded by the user (television)",
        ),
        *("Field strength (dBµV/m)", "Reading (dBm)", "Device off, quasi-peak", "Limit, quasi-peak"),
        *("S-77", "A-12", "was due on 2025-01-31", "interpolated over linear frequency", "15 dB"),
        *("CISPR 11 edition", "two sources agree", "Levels are compared directly"),
        *("North Lab", "Núñez", "2025-06-15 15:06 to 15:16 UTC", "Place of test, item tested"),
        *("relate only to the item tested", "b.png cannot be shown", "End of report R-1 (20250615-"),
    ],
)
def test_the_report_states(full, statement):
    assert statement in full[0].text


def test_the_pdf_says_all_that_the_page_does(full):
    page, pdf = full
    printed = squeezed("".join(pdf_pages(pdf)))
    assert [text for text in page.texts[1:] if squeezed(text) not in printed] == []


def test_every_page_is_marked(full):
    pages = pdf_pages(full[1])
    assert len(pages) > 1
    assert all("SIMULATED" in page and "INCOMPLETE" in page and "Report R-1" in page for page in pages)
    # The head of the outer table, which a browser repeats on each printed page.
    assert full[0].texts[2:4] == ["SIMULATED", "INCOMPLETE"]


def test_the_page_needs_nothing_else(full):
    page = full[0]
    links = [value for _, given in page.tags for name, value in given.items() if re.search("src|href", name)]
    ids = [given["id"] for _, given in page.tags if "id" in given]
    assert all(link.startswith("data:") or link[1:] in ids for link in links)
    assert page.count("script") == page.count("link") == 0


def test_a_photo_is_shrunk_and_in_both(full):
    (source,) = [given["src"] for tag, given in full[0].tags if tag == "img"]
    assert Image.open(io.BytesIO(b64decode(source.partition(",")[2]))).size == (1400, 700)
    assert sum(len(page.images) for page in PdfReader(full[1]).pages) == 1


def test_users_text_stays_text(tmp_path):
    scans = [sweep({64: -50}, conditions={"position": name}) for name in ("</text>$a^$", "控制室\x07")]
    keys = {"title": MARKUP, "notes": MARKUP, "report": {"id": MARKUP, "customer": MARKUP}}
    result = store(tmp_path / "run", scans, **keys)
    page = Page(write_report(result))
    assert page.count("script") == 0
    assert page.texts.count(MARKUP) == 5
    assert page.text.index("</text>$a^$") < page.text.index("each arrangement by itself")
    assert "\x07" not in page.text
    printed = squeezed(pdf_pages(write_pdf(result, lambda _: None))[0])
    assert printed.count(squeezed(MARKUP)) == 3


def test_chinese_prints_where_there_is_a_font(tmp_path):
    if not any("CJK" in family or "YaHei" in family for family in typst.Fonts().families()):
        pytest.skip("no Chinese font is installed")
    assert "核磁共振室" in pdf_pages(write_pdf(store(tmp_path / "run", [], title="核磁共振室")))[0]


def test_a_missing_font_is_named(tmp_path, monkeypatch):
    fonts = typst.Fonts
    monkeypatch.setattr(typst, "Fonts", lambda font_paths: fonts(False, font_paths=font_paths))
    assert "Medición" in pdf_pages(write_pdf(store(tmp_path / "es", [sweep()], title="Medición")))[0]
    with pytest.warns(UserWarning, match=r"U\+5BA4.*Noto Sans CJK"):
        pdf = write_pdf(store(tmp_path / "zh", [], title="室"))
    assert "NotoSansCJK" in squeezed(pdf_pages(pdf)[0])


def test_without_typst_the_extra_is_named(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "typst", None)
    with pytest.raises(InputError, match=r"ismscope\[pdf\]"):
        write_pdf(store(tmp_path / "run", []))


@pytest.mark.parametrize(
    ("observations", "statement"),
    [
        ([], "This range was not swept."),
        ([sweep(device=Device.OFF)], "Device off"),
        ([sweep(unit=None, detector=None, rbw_hz=None, filter=None)], "Reading (dB, uncalibrated)"),
        ([sweep(floor=np.nan)], "No level to show"),
        ([sweep({64: -50}, floor=-np.inf)], "64 MHz"),
        ([sweep(floor=20, unit="dBuV/m")], "Field strength (dBµV/m)"),
        ([sweep(overloaded=True)], "sweeps were overloaded"),
        ([Observation(Trace(np.array([64e6]), np.array([-90.0]), "dBm", "qp", 120e3, "6db"))], "Device on"),
    ],
)
def test_a_run_with_little_in_it_has_a_report(tmp_path, observations, statement):
    result = store(tmp_path / "run", observations, Status.ABORTED)
    assert statement in Page(write_report(result)).text
    assert "INCOMPLETE" in pdf_pages(write_pdf(result))[0]


def test_a_run_without_a_limit_shows_its_readings(tmp_path):
    page = Page(write_report(save_run([sweep()], Setup(()), "Own", tmp_path, procedure="own")))
    assert "Reading (dBm)" in page.text
    assert "SIMULATED" not in page.text and "INCOMPLETE" not in page.text


@pytest.mark.parametrize(("positions", "charts"), [(1, 1), (3, 2), (40, 1)])
def test_few_positions_are_plotted_apart_and_many_as_their_worst_case(tmp_path, positions, charts):
    scans = [sweep(conditions={"position": f"p{number}"}) for number in range(positions)]
    page = Page(write_report(store(tmp_path / "run", scans)))
    assert page.count("svg") == charts
    assert (f"worst case over {positions} arrangements" in page.text) == (positions > 1)


def test_a_long_trace_and_a_long_table_make_a_small_page(tmp_path):
    level = np.random.default_rng(1).normal(-100, 1, 500_000)
    trace = replace(sweep().trace, frequency_hz=np.linspace(60e6, 68e6, len(level)), level=level)
    events = Table("Events", ("When",), tuple((f"event {number}",) for number in range(20_000)))
    path = write_report(replace(store(tmp_path / "run", [Observation(trace)]), tables=(events,)))
    assert path.stat().st_size < 300_000
    assert "19500 more rows" in Page(path).text


def test_the_id_follows_the_record_wherever_it_is_kept(tmp_path):
    def end(result):
        return Page(write_report(result)).texts[-1]

    first = store(tmp_path / "a", [sweep()])
    assert end(first) == end(open_result(shutil.copytree(first.run, tmp_path / "moved")))
    assert end(first) != end(store(tmp_path / "b", [sweep({64: -99})]))
    assert end(first) != end(store(tmp_path / "c", [sweep()], guard="3 dB"))


def test_threads_and_the_users_own_plot_style_change_nothing(tmp_path):
    results = [store(tmp_path / name, [sweep({64: -50})]) for name in "abc"]
    alone = Page(write_report(results[0])).tags
    with (
        matplotlib.rc_context({"text.usetex": True, "axes.facecolor": "black"}),
        ThreadPoolExecutor() as pool,
    ):
        assert [Page(path).tags == alone for path in pool.map(write_report, results)] == [True] * 3
        assert matplotlib.rcParams["text.usetex"]
