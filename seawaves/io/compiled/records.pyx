# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
"""The headers of miniSEED records, and Steim's compression (SEED 2.4 manual, chapter 8 and appendix B).

A data record has three parts:

    a fixed header of 48 bytes: the channel, the time of the first sample, the count and the rate
    a chain of blockettes, which add the record's size, its encoding, and a finer time and rate
    the samples

Nothing in a record says in which byte order its header is. Only one order gives a possible date.

Steim's encodings store the differences between samples, in frames of sixteen 32-bit words. Word 0 of a
frame holds sixteen 2-bit codes, which say how each word is divided among differences. Words 1 and 2 of a
record's first frame hold its first and last samples in full, so that

    x[0] = first,    x[i] = x[i − 1] + d[i],    and, as a check, x[count − 1] = last.

The bytes may be damaged in any way, so every position that is read from them is checked before it is used.
"""

from libc.stdint cimport int8_t, int16_t, int32_t, int64_t, uint8_t, uint32_t
from libc.string cimport memchr, memcpy

import numpy as np

RECORD = np.dtype(
    [
        ("code", "S12"),  # station, location, channel and network, padded with spaces
        ("offset", "i8"),  # where the record begins, in bytes
        ("size", "i8"),  # in bytes
        ("start", "f8"),  # the time of its first sample, in POSIX seconds
        ("count", "i8"),  # of samples
        ("rate", "f8"),  # in Hz, or 0 if it is absurd
        ("quality", "u1"),  # the letter D, R, Q or M
        ("steim", "u1"),  # 1 or 2 for big-endian Steim frames of that level, and else 0
        ("data_offset", "i4"),  # where its samples begin, in bytes from its own beginning
    ]
)

# The same layout as RECORD.
cdef packed struct Record:
    char code[12]
    int64_t offset
    int64_t size
    double start
    int64_t count
    double rate
    uint8_t quality
    uint8_t steim
    int32_t data_offset

# Where the fields of the fixed header begin, in bytes.
cdef enum:
    AT_QUALITY = 6  # after a sequence number of six digits
    AT_SPARE = 7
    AT_CODE = 8
    AT_YEAR = 20
    AT_DAY_OF_YEAR = 22
    AT_HOUR = 24
    AT_MINUTE = 25
    AT_SECOND = 26
    AT_TICKS = 28  # a tick is 0.0001 s
    AT_COUNT = 30
    AT_RATE_FACTOR = 32
    AT_RATE_MULTIPLIER = 34
    AT_ACTIVITY_FLAGS = 36
    AT_TIME_CORRECTION = 40  # in ticks
    AT_DATA_OFFSET = 44
    AT_FIRST_BLOCKETTE = 46
    HEADER_BYTES = 48
    SHORTEST_HEADER_BYTES = 40  # that of miniSEED 3, whose Steim frames are the same

# The blockettes that are read, and where their fields begin. Each opens with its kind, in two bytes.
cdef enum:
    AT_NEXT_BLOCKETTE = 2
    BLOCKETTE_BYTES = 8  # no field that is read lies beyond this

    RATE_BLOCKETTE = 100
    AT_EXACT_RATE = 4

    FORMAT_BLOCKETTE = 1000
    AT_ENCODING = 4
    AT_WORD_ORDER = 5
    AT_SIZE_EXPONENT = 6

    TIMING_BLOCKETTE = 1001
    AT_MICROSECONDS = 5

# What those fields may hold.
cdef enum:
    CORRECTION_APPLIED = 2  # the activity flag that says that the start includes the time correction
    BIG_ENDIAN_WORDS = 1
    STEIM_1 = 10
    STEIM_2 = 11
    LEAST_SIZE_EXPONENT = 7
    MOST_SIZE_EXPONENT = 20  # a record of over 1 MiB is damage
    SMALLEST_RECORD_BYTES = 128  # 2⁷, so that every record begins at a multiple of this

# A Steim frame.
cdef enum:
    WORD_BYTES = 4
    FRAME_WORDS = 16
    FRAME_BYTES = 64
    AT_FIRST_SAMPLE = 4
    AT_LAST_SAMPLE = 8
    SPARE_SAMPLES = 128  # more than a frame can hold: 15 words of 7 differences

# How a word is divided, at each Steim level. The index is 4 × (the word's code) + (its own top two bits).
# Code 0 means no differences. Level 1 looks at the code alone, and level 2 also at the top bits.
#                                   code 0       code 1       code 2           code 3
cdef int[2][16] N_DIFFERENCES = [[0, 0, 0, 0,  4, 4, 4, 4,  2, 2, 2, 2,      1, 1, 1, 1],
                                 [0, 0, 0, 0,  4, 4, 4, 4,  0, 1, 2, 3,      5, 6, 7, 0]]
cdef int[2][16] WIDTH_IN_BITS = [[0, 0, 0, 0,  8, 8, 8, 8,  16, 16, 16, 16,  32, 32, 32, 32],
                                 [0, 0, 0, 0,  8, 8, 8, 8,  0, 30, 15, 10,   6, 5, 4, 0]]


cdef inline int two_bytes(const uint8_t* at, bint big_endian) noexcept nogil:
    """Read an unsigned 16-bit integer."""
    if big_endian:
        return at[0] << 8 | at[1]
    return at[1] << 8 | at[0]


cdef inline uint32_t four_bytes(const uint8_t* at, bint big_endian) noexcept nogil:
    """Read an unsigned 32-bit integer."""
    if big_endian:
        return <uint32_t>at[0] << 24 | <uint32_t>at[1] << 16 | <uint32_t>at[2] << 8 | at[3]
    return <uint32_t>at[3] << 24 | <uint32_t>at[2] << 16 | <uint32_t>at[1] << 8 | at[0]


cdef inline bint is_digit_or_blank(uint8_t byte) noexcept nogil:
    return memchr(b"0123456789 \0", byte, 12) != NULL


cdef bint is_header(const uint8_t* at, bint big_endian) noexcept nogil:
    """Whether these bytes, read in this order, can be the header of a record that holds samples."""
    cdef int i
    for i in range(AT_QUALITY):
        if not is_digit_or_blank(at[i]):
            return False
    if memchr(b"DRQM", at[AT_QUALITY], 4) == NULL or not is_digit_or_blank(at[AT_SPARE]):
        return False

    cdef int year = two_bytes(at + AT_YEAR, big_endian)
    cdef int day_of_year = two_bytes(at + AT_DAY_OF_YEAR, big_endian)
    if not (1900 < year < 2100 and 1 <= day_of_year <= 366 and at[AT_HOUR] < 24):
        return False
    # Logs and other records without a time series have no count or no rate.
    return two_bytes(at + AT_COUNT, big_endian) != 0 and two_bytes(at + AT_RATE_FACTOR, big_endian) != 0


cdef double start_time_s(const uint8_t* at, bint big_endian) noexcept nogil:
    """Return the time of a record's first sample in POSIX seconds, with the header's time correction."""
    cdef int year = two_bytes(at + AT_YEAR, big_endian)
    cdef int day_of_year = two_bytes(at + AT_DAY_OF_YEAR, big_endian)
    # From 1901 to 2099 every fourth year is a leap year, and 17 of those came before 1970.
    cdef int leap_days = (year - 1901) // 4 - 17
    cdef int64_t days = 365 * (year - 1970) + leap_days + day_of_year - 1

    cdef int64_t ticks = two_bytes(at + AT_TICKS, big_endian)
    if not at[AT_ACTIVITY_FLAGS] & CORRECTION_APPLIED:
        ticks += <int32_t>four_bytes(at + AT_TIME_CORRECTION, big_endian)
    return days * 86400.0 + at[AT_HOUR] * 3600.0 + at[AT_MINUTE] * 60.0 + at[AT_SECOND] + ticks * 1e-4


cdef inline double rate_factor(int16_t value) noexcept nogil:
    """Return one of the two factors of the nominal rate. A negative number −n stands for 1/n."""
    if value > 0:
        return value
    if value < 0:
        return -1.0 / value
    return 1.0


cdef void read_header(const uint8_t* at, bint big_endian, Record* record) noexcept nogil:
    """Fill in what the fixed header says."""
    cdef double factor = rate_factor(two_bytes(at + AT_RATE_FACTOR, big_endian))
    cdef double multiplier = rate_factor(two_bytes(at + AT_RATE_MULTIPLIER, big_endian))
    memcpy(record.code, at + AT_CODE, sizeof(record.code))
    record.quality = at[AT_QUALITY]
    record.count = two_bytes(at + AT_COUNT, big_endian)
    record.data_offset = two_bytes(at + AT_DATA_OFFSET, big_endian)
    record.start = start_time_s(at, big_endian)
    record.rate = factor * multiplier


cdef void read_format(const uint8_t* blockette, bint big_endian, Record* record) noexcept nogil:
    """Fill in the size and the encoding, from blockette 1000."""
    cdef int exponent = blockette[AT_SIZE_EXPONENT]
    record.size = 1 << min(max(exponent, <int>LEAST_SIZE_EXPONENT), <int>MOST_SIZE_EXPONENT)
    if big_endian and blockette[AT_WORD_ORDER] == BIG_ENDIAN_WORDS:
        if blockette[AT_ENCODING] == STEIM_1:
            record.steim = 1
        elif blockette[AT_ENCODING] == STEIM_2:
            record.steim = 2


cdef double exact_rate_hz(const uint8_t* blockette, bint big_endian) noexcept nogil:
    """Return the rate in blockette 100, or 0 for one that no digitiser has, or that is not a number."""
    cdef uint32_t bits = four_bytes(blockette + AT_EXACT_RATE, big_endian)
    cdef float rate_hz
    memcpy(&rate_hz, &bits, sizeof(rate_hz))
    return rate_hz if 1e-6 < rate_hz < 1e6 else 0


cdef void read_blockettes(const uint8_t* at, int64_t n_bytes, bint big_endian, Record* record) noexcept nogil:
    """Follow a record's chain of blockettes, within the `n_bytes` that may be read."""
    cdef int position = two_bytes(at + AT_FIRST_BLOCKETTE, big_endian)
    cdef int kind, next_position
    cdef const uint8_t* blockette
    while HEADER_BYTES <= position <= n_bytes - BLOCKETTE_BYTES:
        blockette = at + position
        kind = two_bytes(blockette, big_endian)
        if kind == FORMAT_BLOCKETTE:
            read_format(blockette, big_endian, record)
        elif kind == TIMING_BLOCKETTE:
            record.start += <int8_t>blockette[AT_MICROSECONDS] * 1e-6
        elif kind == RATE_BLOCKETTE:
            record.rate = exact_rate_hz(blockette, big_endian)

        # The last blockette points to 0. A damaged one that pointed backward would loop for ever.
        next_position = two_bytes(blockette + AT_NEXT_BLOCKETTE, big_endian)
        if next_position <= position:
            break
        position = next_position


def find_records(const uint8_t[::1] content):
    """Return the data records among some bytes, passing over control headers and anything damaged.

    The result has one row of type `RECORD` for each. A record's `size` may reach past the end of a file
    that was cut short.
    """
    cdef int64_t n_places = content.shape[0] // SMALLEST_RECORD_BYTES
    cdef int64_t end = n_places * SMALLEST_RECORD_BYTES
    cdef int64_t[::1] offsets = np.empty(n_places + 1, np.int64)
    cdef int64_t n_records = 0
    cdef int64_t offset, i
    cdef bint big_endian

    # Every place is tried, so that one record with a damaged size does not hide those after it.
    for offset in range(0, end, SMALLEST_RECORD_BYTES):
        if is_header(&content[offset], True) or is_header(&content[offset], False):
            offsets[n_records] = offset
            n_records += 1
    offsets[n_records] = end

    found = np.zeros(n_records, RECORD)
    cdef Record[::1] records = found
    for i in range(n_records):
        offset = offsets[i]
        big_endian = is_header(&content[offset], True)
        records[i].offset = offset
        records[i].size = offsets[i + 1] - offset  # old volumes have no blockette 1000 to say better
        read_header(&content[offset], big_endian, &records[i])
        read_blockettes(&content[offset], end - offset, big_endian, &records[i])
    return found


cdef inline int32_t difference(uint32_t word, int place, int width) noexcept nogil:
    """Return the signed integer of `width` bits that is at `place` in a word, counting from 1 at the right."""
    # The shift to the left puts its sign bit at the top, and the shift back spreads that sign.
    return <int32_t>(word << (32 - place * width)) >> (32 - width)


cdef bint unpack_record(const uint8_t* at, const Record* record, uint32_t* samples) noexcept nogil:
    """Sum one record's differences into `samples`, and return whether they end on the check value.

    Whole frames are unpacked, so there must be room for SPARE_SAMPLES beyond the record's own. The sums
    are unsigned, since C lets only those overflow, as damaged data may.
    """
    cdef const int* n_differences = N_DIFFERENCES[record.steim - 1]
    cdef const int* width_in_bits = WIDTH_IN_BITS[record.steim - 1]
    cdef int64_t frame = record.data_offset
    if frame < SHORTEST_HEADER_BYTES or frame + FRAME_BYTES > record.size:
        return False
    cdef uint32_t first_sample = four_bytes(at + frame + AT_FIRST_SAMPLE, True)
    cdef uint32_t last_sample = four_bytes(at + frame + AT_LAST_SAMPLE, True)

    cdef int64_t n_samples = 0
    cdef uint32_t running_sum = 0
    cdef uint32_t codes, code, word
    cdef int i, place, division
    while n_samples < record.count and frame + FRAME_BYTES <= record.size:
        codes = four_bytes(at + frame, True)
        for i in range(1, FRAME_WORDS):
            word = four_bytes(at + frame + WORD_BYTES * i, True)
            code = (codes >> (30 - 2 * i)) & 0b11  # the code of word 0 is in the top two bits
            division = 4 * code + (word >> 30)
            for place in range(n_differences[division], 0, -1):
                running_sum += difference(word, place, width_in_bits[division])
                samples[n_samples] = running_sum
                n_samples += 1
        frame += FRAME_BYTES
    if n_samples < record.count:
        return False

    # The first difference is from the record before. The stated first sample takes its place.
    cdef uint32_t constant = first_sample - samples[0]
    for i in range(record.count):
        samples[i] += constant
    return samples[record.count - 1] == last_sample


def unpack_steim(const uint8_t[::1] content, run):
    """Return the samples of some of the records that `find_records` found in `content`, end to end.

    The result is None unless all are big-endian Steim, whole, and end on their check values.
    """
    cdef Record[::1] records = np.ascontiguousarray(run)
    found = np.empty(run["count"].sum() + SPARE_SAMPLES, np.uint32)
    cdef uint32_t[::1] samples = found
    cdef int64_t n_samples = 0
    cdef int64_t i
    for i in range(records.shape[0]):
        if not records[i].steim or records[i].offset + records[i].size > content.shape[0]:
            return None
        if not unpack_record(&content[records[i].offset], &records[i], &samples[n_samples]):
            return None
        n_samples += records[i].count
    return found[:n_samples].view(np.int32)
