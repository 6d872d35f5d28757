"""Ways of talking to a simulated instrument, for the tests of its dialects."""

import numpy as np

from tests.simulator.physics import carrier

CARRIER = {"signal": [carrier(100e6, -40)]}
SPAN = ("FREQ:STAR 96MHz", "FREQ:STOP 104MHz", "BAND 100kHz")
TRACE_QUERIES = {
    "fieldfox": "TRAC:DATA?",
    "ssa3000": "TRAC? 1",
    "ssa5000": "TRAC1:DATA?",
    "ms2720": "TRAC? 1",
    "spike": "TRAC?",
}


def tell(simulator, link, *commands):
    """Send commands that the instrument must take."""
    for command in commands:
        link.write(command)
    link.query("*TST?")
    assert simulator.refused == []


def refuses(simulator, link, command):
    before = len(simulator.refused)
    link.write(command)
    return len(simulator.refused) > before


def numbers(text):
    body = text[2 + int(text[1]) :] if text.startswith("#") else text
    return np.array(body.rstrip(",").split(","), float)


def levels(simulator, link):
    return numbers(link.query(TRACE_QUERIES.get(simulator.model, "TRAC? TRACE1")))


def block(link, query):
    return link.query_binary_values(query, datatype="s", container=bytes)


def tuned(bench, name, scene=CARRIER, **arguments):
    """A model that sweeps 96 to 104 MHz."""
    simulator, link = bench(name, scene, **arguments)
    tell(simulator, link, *["INST SAN"] * (simulator.model == "esr"), *SPAN)
    if simulator.model in ("dsa815", "rsa3000", "ssa3000", "ms2720"):  # Their presets bury a weak carrier.
        tell(simulator, link, "POW:ATT 10")
    return simulator, link
