"""Which limits a kind of equipment is usually tested against."""

GUIDE: dict[str, tuple[str, ...]] = {
    "Microwave oven": (
        "cispr11-g2b-radiated",
        "cispr11-g2b-oven-ed4",
        "cispr11-g2b-oven-ed6",
        "cispr11-g2b-magnetic",
        "cispr11-g2b-conducted",
        "fcc18-ism",
    ),
    "MRI or induction heater, on a test site": (
        "cispr11-g2a-radiated",
        "cispr11-g2a-magnetic",
        "cispr11-g2a-conducted",
    ),
    "MRI or induction heater, where installed": ("cispr11-g2a-in-situ", "cispr11-g2a-in-situ-magnetic"),
    "Induction cooker": ("cispr11-cooker-magnetic", "cispr11-cooker-conducted", "cispr11-g2b-radiated"),
    "Lab equipment for industry or hospitals": ("cispr11-g1a-radiated", "cispr11-g1a-conducted"),
    "Lab equipment on a residential supply": ("cispr11-g1b-radiated", "cispr11-g1b-conducted"),
}

CLASSES = (
    "Group 2 (g2) makes RF energy on purpose, to treat or inspect material; group 1 (g1) is all the rest. "
    "Class B is for homes and residential supplies, class A for everywhere else."
)
