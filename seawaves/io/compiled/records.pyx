# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
"""The headers of miniSEED records, and Steim's compression (SEED 2.4 manual, chapter 8 and appendix B)."""

from libc.stdint cimport int8_t, int16_t, int32_t, int64_t, uint8_t, uint32_t
from libc.string cimport memchr, memcpy

import numpy as np

RECORD = np.dtype(
    [("code", "S12"), ("offset", "i8"), ("size", "i8"), ("start", "f8"), ("count", "i8"), ("rate", "f8"),
     ("quality", "u1"), ("steim", "u1")]
)

cdef packed struct Record:
    char code[12]
    int64_t offset, size
    double start
    int64_t count
    double rate
    uint8_t quality, steim  # 1 or 2 for big-endian Steim frames, and else 0

cdef enum:
    SLOT = 128  # the smallest record
    HEADER = 48
    FRAME = 64
    CORRECTION_APPLIED = 2

# By Steim level, a word's nibble and its top two bits: how many differences it holds, and their width.
cdef int[2][16] COUNTS = [[0, 0, 0, 0, 4, 4, 4, 4, 2, 2, 2, 2, 1, 1, 1, 1],
                          [0, 0, 0, 0, 4, 4, 4, 4, 0, 1, 2, 3, 5, 6, 7, 0]]
cdef int[2][16] WIDTHS = [[0, 0, 0, 0, 8, 8, 8, 8, 16, 16, 16, 16, 32, 32, 32, 32],
                          [0, 0, 0, 0, 8, 8, 8, 8, 0, 30, 15, 10, 6, 5, 4, 0]]


cdef inline int two_bytes(const uint8_t* at, bint big) noexcept nogil:
    return at[0] << 8 | at[1] if big else at[1] << 8 | at[0]


cdef inline uint32_t four_bytes(const uint8_t* at, bint big) noexcept nogil:
    if big:
        return <uint32_t>at[0] << 24 | <uint32_t>at[1] << 16 | <uint32_t>at[2] << 8 | at[3]
    return <uint32_t>at[3] << 24 | <uint32_t>at[2] << 16 | <uint32_t>at[1] << 8 | at[0]


cdef inline double rate_factor(int16_t value) noexcept nogil:
    return value if value > 0 else -1.0 / value if value else 1.0


cdef bint is_header(const uint8_t* at, bint big) noexcept nogil:
    cdef int i
    for i in range(8):
        if not (memchr(b"DRQM", at[i], 4) if i == 6 else memchr(b"0123456789 \0", at[i], 12)):
            return False
    return (1900 < two_bytes(at + 20, big) < 2100 and 1 <= two_bytes(at + 22, big) <= 366 and at[24] < 24
            and two_bytes(at + 30, big) and two_bytes(at + 32, big))


cdef void read_header(const uint8_t* at, int64_t available, bint big, Record* record) noexcept nogil:
    cdef int year = two_bytes(at + 20, big), position = two_bytes(at + 46, big), kind, following
    cdef int64_t days = 365 * (year - 1970) + (year - 1901) // 4 - 17 + two_bytes(at + 22, big) - 1
    cdef int64_t ticks = two_bytes(at + 28, big)
    cdef uint32_t bits
    cdef float rate
    if not at[36] & CORRECTION_APPLIED:
        ticks += <int32_t>four_bytes(at + 40, big)
    memcpy(record.code, at + 8, 12)
    record.quality, record.count = at[6], two_bytes(at + 30, big)
    record.start = days * 86400.0 + at[24] * 3600.0 + at[25] * 60.0 + at[26] + ticks * 1e-4
    record.rate = rate_factor(two_bytes(at + 32, big)) * rate_factor(two_bytes(at + 34, big))
    while HEADER <= position <= available - 8:
        kind, following = two_bytes(at + position, big), two_bytes(at + position + 2, big)
        if kind == 1000:
            record.size = 1 << min(max(at[position + 6], 7), 20)
            if big and at[position + 5] == 1 and 10 <= at[position + 4] <= 11:
                record.steim = at[position + 4] - 9
        elif kind == 1001:
            record.start += <int8_t>at[position + 5] * 1e-6
        elif kind == 100:
            bits = four_bytes(at + position + 4, big)
            memcpy(&rate, &bits, 4)
            record.rate = rate if 1e-6 < rate < 1e6 else 0
        position = following if following > position else 0


def find_records(const uint8_t[::1] content):
    """Return the data records among some bytes, passing over control headers and anything damaged.

    A record's `size` may reach past the end of a file that was cut short.
    """
    cdef int64_t end = content.shape[0] // SLOT * SLOT, offset, n = 0, i
    cdef int64_t[::1] offsets = np.empty(end // SLOT + 1, np.int64)
    for offset in range(0, end, SLOT):
        if is_header(&content[offset], True) or is_header(&content[offset], False):
            offsets[n] = offset
            n += 1
    offsets[n] = end
    found = np.zeros(n, RECORD)
    cdef Record[::1] records = found
    for i in range(n):
        offset = records[i].offset = offsets[i]
        records[i].size = offsets[i + 1] - offset  # old volumes have no blockette 1000
        read_header(&content[offset], end - offset, is_header(&content[offset], True), &records[i])
    return found


cdef bint unpack(const uint8_t* at, const Record* record, uint32_t* samples) noexcept nogil:
    """Integrate one record's differences. There must be room for a frame's worth beyond its samples."""
    cdef int64_t frame = two_bytes(at + 44, True), n = 0
    cdef const int* counts = COUNTS[record.steim - 1]
    cdef const int* widths = WIDTHS[record.steim - 1]
    cdef uint32_t nibbles, word, total = 0
    cdef int i, k, kind
    if frame < HEADER or frame + FRAME > record.size:
        return False
    cdef uint32_t first = four_bytes(at + frame + 4, True), last = four_bytes(at + frame + 8, True)
    while n < record.count and frame + FRAME <= record.size:
        nibbles = four_bytes(at + frame, True)
        for i in range(1, 16):
            word = four_bytes(at + frame + 4 * i, True)
            kind = (nibbles >> (30 - 2 * i) & 3) << 2 | word >> 30
            for k in range(counts[kind], 0, -1):
                total += <int32_t>(word << (32 - k * widths[kind])) >> (32 - widths[kind])
                samples[n] = total
                n += 1
        frame += FRAME
    if n < record.count:
        return False
    first -= samples[0]
    for i in range(record.count):
        samples[i] += first
    return samples[record.count - 1] == last


def unpack_steim(const uint8_t[::1] content, run):
    """Return the samples of some records, or None unless all are big-endian Steim and end on their check value."""
    cdef Record[::1] records = np.ascontiguousarray(run)
    cdef int64_t i, n = 0
    found = np.empty(run["count"].sum() + 2 * FRAME, np.uint32)
    cdef uint32_t[::1] samples = found
    for i in range(records.shape[0]):
        if not records[i].steim or records[i].offset + records[i].size > content.shape[0]:
            return None
        if not unpack(&content[records[i].offset], &records[i], &samples[n]):
            return None
        n += records[i].count
    return found[:n].view(np.int32)
