"""Reading files of radio samples, and estimating the offset of the packets or carrier in them."""

from carriersync import _exports
from carriersync.recordings.formats import Recording as Recording
from carriersync.recordings.formats import read as read
from carriersync.recordings.formats import stream as stream
from carriersync.recordings.packets import Packet as Packet
from carriersync.recordings.packets import find_packets as find_packets
from carriersync.recordings.preamble import WIFI as WIFI
from carriersync.recordings.preamble import Preamble as Preamble
from carriersync.recordings.samples import RecordingWarning as RecordingWarning
from carriersync.recordings.tone import ToneTrack as ToneTrack
from carriersync.recordings.tone import track_tone as track_tone

__all__ = _exports.public_names(globals())
