"""WAV and FLAC."""

import re
from pathlib import Path

from labapp.errors import LabError
from labapp.storage.readers.channel import Channel, Rate, check_size


def read(path: Path) -> list[Channel]:
    import soundfile  # late, since it loads a system library that nothing else needs

    try:
        with path.open("rb") as stream, soundfile.SoundFile(stream) as file:
            # libsndfile reads a WAV that was cut short without complaint, but notes it in its log.
            # A writer that streams leaves the largest size there is, which is no damage.
            sizes = re.search(r"data\s*: (\d+) \(should be (\d+)\)", file.extra_info)
            if sizes and int(sizes[2]) + 1 < int(sizes[1]) < 2**31 - 2**16:
                raise LabError(f"{path} is truncated: it holds {sizes[2]} of {sizes[1]} bytes.")
            check_size(path, file.frames * file.channels)
            samples = file.read(file.frames, always_2d=True)
            if len(samples) < file.frames:
                raise LabError(f"{path} is truncated: it ends before its last sample.")
            return [Channel("", column, Rate(float(file.samplerate))) for column in samples.T]
    except soundfile.LibsndfileError as error:
        reason = error.error_string.rstrip(".") or "it cannot be decoded"
        raise LabError(f"{path} is truncated, damaged or not audio: {reason}.") from None
