"""One colour for each quantity, in every figure and page.

The hues are those of Okabe and Ito, and of Paul Tol, chosen for colour-blind readers.
"""

GRID = "#0072B2"
PV = "#E69F00"
CHARGE = "#009E73"
HEAT = "#D55E00"
COOL = "#88CCEE"
CABIN = "#CC79A7"
BUILDING = "#B9AE9C"
BATTERY = "#7B5EA7"
EXPORT = "#999933"
AIR = "#3A9BD5"
PACK = "#332288"
SHORT = "#882255"  # whatever was asked for and not delivered
MONEY = "#6B6B6B"
INK = "#1A1A1A"  # limits, targets, and the plan
MEASURED = "#AA3377"
QUEUE = "#F0E442"
IDLE = "#DEDEDE"
RULE = "#E8E8E8"

SERIES = ("#332288", "#44AA99", "#CC6677", "#999933", "#88CCEE", "#AA4499", "#117733", "#777777")
MARKERS = "osD^vP<>"


def pale(colour: str, strength: float = 0.35) -> str:
    """Return the colour mixed with white."""
    return "#" + "".join(f"{round(255 - strength * (255 - part)):02X}" for part in bytes.fromhex(colour[1:]))
