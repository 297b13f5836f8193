import hashlib


def native_hashes(video):
    """The time and SHA-256 of each picture, from the native decoder."""
    return [
        [float(frame.time), hashlib.sha256(b"".join(plane.tobytes() for plane in frame.planes)).hexdigest()]
        for frame in video.frames(threads=1)
    ]
