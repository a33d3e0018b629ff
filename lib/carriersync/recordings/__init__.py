"""Reading files of radio samples, and estimating the offset of the packets or carrier in them."""

from carriersync.recordings.formats import Recording, read, stream
from carriersync.recordings.packets import Packet, find_packets
from carriersync.recordings.preamble import WIFI, Preamble
from carriersync.recordings.samples import RecordingWarning
from carriersync.recordings.tone import ToneTrack, track_tone

__all__ = [
    "WIFI",
    "Packet",
    "Preamble",
    "Recording",
    "RecordingWarning",
    "ToneTrack",
    "find_packets",
    "read",
    "stream",
    "track_tone",
]
