"""Every limit on input, set well above real use. docs/service.md lists them for users."""

MAX_CHANNELS = 272  # A net of 256, with its reference and some loose electrodes.
MAX_STREAM_CHANNELS = 512  # The EEG, and auxiliary channels beside it.
MIN_RATE = 100.0
MAX_RATE = 2048.0  # Of the engine. A faster source is decimated.
MAX_SOURCE_RATE = 16_384.0
MAX_WINDOW_SECONDS = 4.0
JUMP_SECONDS = 0.15  # Stamps that step back further, and stay back, start a new stretch of the clock.
MAX_MARKER_LENGTH = 1000
MAX_EVENT_LENGTH = 16_384  # Characters of one event that results show and REST takes.
MAX_PENDING_MARKERS = 10_000
MAX_EVENTS_PER_SECOND = 2000
MAX_EVENTS_AT_ONCE = 10_000
MAX_SESSIONS = 32
MAX_CALIBRATION_HOURS = 2.0  # Of EEG, after which a calibration waits to be resumed.
MAX_ITEMS = 10_000
MAX_RANKED_ITEMS = 200_000
MAX_RANKED_FLASHES = 1_000_000
MAX_RANKED_AT_ONCE = 10_000  # Flashes that one request may ask for.
MAX_BODY_BYTES = 2 * 2**20
MAX_SAMPLES_BODY_BYTES = 64 * 2**20
MAX_MODEL_BYTES = 256 * 2**20
KEPT_RESULTS = 20_000
