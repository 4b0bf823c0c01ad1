"""How large a request may be. What it costs is in `estimates`."""

ELEMENTS = 2048
SIGNALS = 64
BEAMS = 1024
LABELS = 16
SAMPLES = 100_000
NULLS = 1000
SECTORS = 64
BATCH = 100_000
# Complex numbers in one design's samples, dense mismatch covariances and sector grids: 320 MB.
ENTRIES = 20_000_000
# Estimated seconds on one core, for a whole job and for one frame of a stream.
WORK, FRAME_WORK = 7 * 86_400, 60
# Estimated bytes of a worker's memory, and of one result. Redis takes no value of twice that.
MEMORY, RESULT = 8_000_000_000, 256_000_000
WAIT_SECONDS = 300
TIMEOUT_SECONDS = 86_400
NAME_LENGTH = 200
# For reading an upload: its values, and the reader's seconds and bytes.
UPLOAD_VALUES, UPLOAD_SECONDS, UPLOAD_MEMORY = 1 << 27, 30, 3_000_000_000


# Stored arrays: the names, the versions of one, and the bytes of one version.
ARRAYS, ARRAY_VERSIONS, ARRAY_BYTES = 1000, 1000, 16_000_000
