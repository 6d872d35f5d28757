from ismscope.procedures.results.result import Table
from ismscope.tui.widgets.columns import fit_table

ROW = {
    "Position": "penetration panel, lower left",
    "Polarization": "horizontal",
    "Frequency": "51.093 MHz",
    "Reading": "-124.4 dBm",
    "Source off": "-128.9 dBm",
    "Attenuation": "at least 124.4 dB",
    "Margin": "+24.4 dB",
    "Verdict": "inconclusive (incomplete)",
}
TABLE = Table("Shielding", tuple(ROW), (tuple(ROW.values()),))


def test_a_wide_screen_shows_a_table_as_it_is():
    assert fit_table(TABLE, 500, 200) == {name: [text] for name, text in ROW.items()}


def test_at_80_columns_the_widest_row_keeps_its_place_its_figure_and_its_verdict():
    assert fit_table(TABLE, 500, 79) == {
        "Position": ["penetration panel…"],
        "Polarization": ["horizontal"],
        "Frequency": ["51.093 MHz"],
        "Attenuation": ["at least 124.4 dB"],
        "Verdict": ["inconclusive"],
    }
