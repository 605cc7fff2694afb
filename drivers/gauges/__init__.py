"""Pressure gauges. To add one that talks over VISA, write its file and list it here."""

from drivers.gauges.base import VisaGauge
from drivers.gauges.convectron import Convectron
from drivers.gauges.mks import Mks900
from drivers.gauges.pfeiffer import InficonVgc, PfeifferTpg

__all__ = ["GAUGES", "VisaGauge"]

GAUGES: dict[str, type[VisaGauge]] = {
    "pfeiffer-tpg": PfeifferTpg,
    "inficon-vgc": InficonVgc,
    "mks-900": Mks900,
    "convectron": Convectron,
}
