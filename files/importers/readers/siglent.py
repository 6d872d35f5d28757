"""The network traces of Siglent's SVA and SSA-R analyzers. Their spectra are laid out as Keysight's."""

from ....emc.errors import InputError
from ..parsing.block import check_count, find_block, read_columns
from ..parsing.series import Contents, Series
from ..parsing.settings import FileSettings, squeeze
from ..parsing.text import Text
from ..parsing.units import frequency_unit_in
from .exported import SEPARATOR, each


def read_network(text: Text) -> Contents | None:
    key = text.first(rf"Meas(?:urement)? Type{SEPARATOR} *S\d\d")
    if not (key and text.has("Machine Module|Trace Data")):
        return None
    header = FileSettings.read(text, 0, text.before("Trace Name", 0), key[1])
    contents, start, left_out = Contents("siglent-network-csv", [], kind="correction"), 0, []
    for number, data in enumerate(each(text, "Trace Data"), 1):
        names = [line.start() for line in each(text, "Trace Name", start, data.start())]
        stated = FileSettings.read(text, names[-1] if names else start, data.start(), key[1]).over(header)
        if stated.row("Trace Name").count("Trace Name") > 1:
            raise text.error(data.start(), "several network traces stand side by side. Export S21 alone.")
        name = stated.word("Trace Name") or f"Trace {number}"
        parameter, form = stated.word("Meas Type", "Measurement Type").upper(), stated.word("Format")
        start = text.before("Trace Name|Meas(?:urement)? Type", data.end())
        if parameter not in ("S21", "S12") or squeeze(form) not in ("logmag", "logmagnitude", "mlog"):
            left_out.append(f"{name} is {parameter} as {form or 'an unstated format'}")
            continue
        heading = text.find("Freq", data.end(), start)
        hertz, values, *_ = read_columns(find_block(text, (heading or data).end(), start))
        check_count(hertz, stated.number("Number of Points", "Points"))
        unit = frequency_unit_in(heading[0] if heading else "") or "Hz"
        contents.series.append(Series(number, name, hertz, values, unit, "dB", transmission=True))
    if not contents.series:
        found = "; ".join(left_out) or "it holds no trace data"
        raise InputError(
            f"{text.source}: {found}. A correction needs S21 as Log Mag. Export that, or an .s2p."
        )
    contents.notes += [f"{trace}, and was left out." for trace in left_out]
    return contents
