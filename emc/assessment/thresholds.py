"""The numbers that can change a verdict, each with its source or its reason.

"In bandwidths" means in widths of the measuring filter at 6 dB.
"""

import math

# Time

MAINS_CYCLE_S = 0.02
"""One cycle at 50 Hz, the slower of the two mains frequencies. A half-wave load pulses once in it."""
SLOW_BURSTS_S = 2.0
"""An MRI scanner's bursts come up to this far apart. A shorter watch is offered a longer cycle."""

# Telling a signal from its background

DISTINCT_DB = 6.0
"""How far a signal must stand above its background. CISPR 11 wants the ambient this far under the limit."""
SAME_SIGNAL_DB = 3.0
"""A reading less than this above the off trace has not doubled in power, and is labelled ambient."""
OFF_SIGNAL_DB = 3.0
"""The least rise above its own noise at which an off trace shows a signal: twice the noise power."""
PROOF_SLACK_DB = 0.5
"""A fail stands if the device's share of the reading is at most this far under the limit.

Without it, even a background 30 dB down would withhold a fail that is 0.2 dB over.
"""
SEARCH_MARGIN_DB = 6.0
"""A search's line this near the limit is measured: noise reads that much lower on average than quasi-peak."""

# Filters and points

SAME_WIDTH = 1.05
"""Bandwidths within this ratio count as equal. It costs at most 0.4 dB on pulses."""
FILTER_SLACK = 1.2
"""Far from its centre, a real filter is taken to be this much wider than a Gaussian one."""
STANDARD_STEP = 0.55
"""In bandwidths. CISPR 16-2-3 allows steps of half a bandwidth; the rest is for rounded frequencies."""
WIDEST_STEP = 1.01
"""In bandwidths. Points further apart can lose more than 6 dB between them, and leave a hole."""
FEWEST_SWEPT_POINTS = 100
"""Analyzers sweep 101 points or more. A sparser trace is a list of readings, with nothing held between."""
HOLE_RATIO = 2.5
"""A gap in a sweep that is this many times its neighbours is a hole. Rounding can double a step."""
FINAL_CELL = 0.25
"""In bandwidths: how far to either side a reading at one frequency reaches. It loses 1.5 dB there."""
ADJOINING_STEPS = 1.5
"""Segments whose ends are within this many steps are one scan. Further apart, a point is missing."""
EXCLUSION_OVERHANG = 0.5
"""In bandwidths. A cell that reaches further out of an exclusion may hold a signal from outside it."""
SLIVER_HZ = 1.0
"""Rounding leaves gaps like this between ranges that meet."""

# Lines across a limit's edge

EDGE_TOLERANCE = 1 / 24
"""In bandwidths. A line this near an edge reads within 0.05 dB on it, so the stricter limit holds."""
SKIRT_REACH = 2.5
"""In bandwidths. A Gaussian skirt is over 100 dB down there, so what is left is no skirt."""
SKIRT_RIPPLE_DB = 1.0
"""How far noise and the display may lift a point above the skirt that it lies on."""
SKIRT_FALL = 0.7
"""A saved trace's skirt must fall by this share of the filter's slope, or it holds a second signal."""
NARROW_LOOK = 0.25
"""In bandwidths. A filter this narrow has 16 times the skirt's slope, and shows what lies beneath it."""

# What a final stands for

FINAL_REACH = 40
"""In bandwidths, to either side. Further off, the pulse rate is no longer taken to be the same."""
STEADY_DB = 1.0
"""A final this close to its peak reading saw a steady signal, beneath which nothing can hide."""
COMB_GAP = 10
"""In bandwidths. A sweep catches slow pulses only now and then, and draws their hump as a comb."""
ALIKE_DB = 3.0
"""Peak readings within half the power of a final's own belong to the same emission."""
REPEAT_SLACK_DB = 0.7
"""How far a scan may read above a final's peak and still be the same signal: the scatter of a repeat."""
SEARCH_SLACK_DB = 1.5
"""The same for a search beside a final that decided. Its quick average scatters about twice as much."""
SLOW_PULSES_DB = 15.0
"""A final this far under its peak saw pulses slow enough for a sweep to miss the ends of their hump."""
LINE_REACH = 3
"""In bandwidths. Within this, a point may lie on the skirt of the line that a final measured."""
VANISHED_DB = 10.0
"""A strong signal in an overloaded scan that its repeat reads this much lower was missed, not settled."""

# Overload

LINEAR_WITHIN_DB = 1.5
"""A step of attenuation may change a reading by this much: 1 dB of compression and the step's own error."""
REPEATS_WITHIN_DB = 0.75
"""A reading that comes back within half of that was steady, so the step's change was not the signal's."""
CLEAR_OF_NOISE_DB = 18.0
"""Nearer to the noise than this, noise in phase lifts a padded reading by more than 1 dB."""
PREAMPLIFIER_DB = 20.0
"""The usual gain of an analyzer's built-in preamplifier, which it does not report."""
HIGHEST_PRODUCT_DBM = -35.0
"""At the mixer. A stronger line in an overloaded trace is taken for a real signal, not for distortion."""

# The noise floor

FLOOR_OVERLAP = 0.9
"""A scan shows another trace's floor only if it covers this share of it. The rest is for rounded edges."""
WIDEST_SIGNAL = 1 / 3
"""A low rise over more than this share of a scan is taken for floor, unless the data sheet rules it out."""
HIGHEST_RISE_DB = 15.0
"""The most by which a floor rises and falls again. Band switching and preamplifiers do less."""
WIDEST_FLOOR_RANGE_DB = 35.0
"""The most by which a floor climbs over a whole scan, antenna factor included: 30 dB from 30 to 1000 MHz."""
DATA_SHEET_SLACK_DB = ((1e6, 35.0), (10e6, 18.0), (1.5e9, 8.0), (math.inf, 18.0))
"""How far the floor may lie above the data sheet's, up to each frequency. Its figure is for mid-range."""
NO_FLOOR_ABOVE_DBM_HZ = -90.0
"""No analyzer is noisier than this: -140 dBm/Hz behind 50 dB of attenuation."""
MOST_FLOOR_BIAS_DB = 3.0
"""The most by which a floor that follows the lowest readings is lifted to the typical one."""
CREST_DEVIATIONS = 5.0
"""Gaussian noise passes this many standard deviations at one point in three million."""
HIGHEST_CREST_DB = 15.0
"""Noise does not scatter more than this, even in a sample detector. A wider scatter is signals."""
NOISIEST_USUAL_DBM_HZ = -110.0
"""A plain analyzer behind 30 dB of attenuation. A higher floor with no off trace is listed as an excess."""

# Saved traces

SWAPPED_DB = 20.0
"""A line this much higher in the off trace than in the on trace is more than the usual fading."""
SWAPPED_OVER_LIMIT_DB = 10.0
"""The same for a line over the limit, where a swap would turn a fail into a pass."""

# Remedies

CHANNEL_GUARD = 1.0
"""In bandwidths, beyond where an ambient is DISTINCT_DB under the limit: room for fading and modulation."""
REMEDY_MARGIN_DB = 3.0
"""A remedy's figure puts the noise or ambient this far under the limit, so that a repeat stays under it."""
CLOSEST_M = 1.0
"""Nearer than this, the antenna is as large as the distance and its factor no longer holds."""
