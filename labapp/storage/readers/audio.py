"""WAV, AIFF and FLAC; and OGG and MP3, which are lossy."""

import io
import re
from pathlib import Path

from labapp.errors import LabError
from labapp.storage.readers.channel import Channel, Rate, check_size

LOSSLESS = re.compile(r"D?PCM_\w+|FLOAT|DOUBLE|ALAC_\d+|DWVW_\w+")  # libsndfile's subtypes
STREAMED = 2**31 - 2**16  # a writer that streams leaves about the largest size there is
UNKNOWN_LENGTH = 2**63 - 1  # as libsndfile gives it
TAG_BYTES = 1 << 16  # an MP3's first frame stands within these, unless a picture precedes it


class _Stream(io.FileIO):
    def seek(self, offset: int, whence: int = 0, /) -> int:
        """A damaged header can point anywhere, and an error here would only be printed."""
        try:
            return super().seek(offset, whence)
        except OSError:
            return super().seek(0, io.SEEK_END)


def read(path: Path) -> list[Channel]:
    import soundfile  # late, since it loads a system library that nothing else needs

    try:
        with _Stream(path) as stream, soundfile.SoundFile(stream) as file:
            _check_whole(path, file.extra_info)
            if file.frames == UNKNOWN_LENGTH:
                raise LabError(f"{path} is truncated, or its length is unknown. Convert it to WAV.")
            check_size(path, file.frames * file.channels)
            samples = file.read(file.frames, always_2d=True)
            if len(samples) < file.frames and _states_its_length(path, file.format):
                raise LabError(f"{path} is truncated: it ends before its last sample.")
            rate, doubts = Rate(float(file.samplerate)), _doubts(file.subtype, file.subtype_info)
            return [Channel("", column, rate, doubts=doubts) for column in samples.T]
    except soundfile.LibsndfileError as error:
        reason = error.error_string.rstrip(".") or "it cannot be decoded"
        raise LabError(f"{path} is truncated, damaged or not audio: {reason}.") from None


def _check_whole(path: Path, log: str) -> None:
    """libsndfile reads a file that was cut short without complaint, but notes it in its log."""
    sizes = re.search(r"(?:data|SSND)\s*: (\d+) \(should be (\d+)\)", log)
    if sizes and int(sizes[2]) + 1 < int(sizes[1]) < STREAMED:
        raise LabError(f"{path} is truncated: it holds {sizes[2]} of {sizes[1]} bytes.")
    if "lacks an end-of-stream" in log:
        raise LabError(f"{path} is truncated: it ends before its last sample.")


def _states_its_length(path: Path, kind: str) -> bool:
    """That of an MP3 is only estimated, unless a tag in its first frame gives it."""
    if kind != "MP3":
        return True
    with path.open("rb") as file:
        return bool(re.search(rb"\0{8}(?:Xing|Info)", file.read(TAG_BYTES)))


def _doubts(subtype: str, described: str) -> tuple[str, ...]:
    if LOSSLESS.fullmatch(subtype):
        return ()
    return (
        f"The compression ({described}) is lossy: it drops weak modes, and changes decay rates by "
        "more than their error bars show. Use the uncompressed recording if there is one.",
    )
