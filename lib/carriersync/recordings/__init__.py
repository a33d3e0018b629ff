"""Reading IQ files, and estimating the offset of each packet in them."""

from carriersync.recordings.formats import Recording, read, stream
from carriersync.recordings.packets import Packet, find_packets
from carriersync.recordings.preamble import WIFI, Preamble

__all__ = ["WIFI", "Packet", "Preamble", "Recording", "find_packets", "read", "stream"]
