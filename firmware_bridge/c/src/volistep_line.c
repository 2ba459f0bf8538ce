/* Lines on a serial port. volistep_edge/_serial_bridge/lines.py is the other end. */
#include "volistep_command.h"

#define CHECKSUM_DIGITS 8u

/* The CRC-32 of zlib and Ethernet, a bit at a time: a table would cost more flash than all of this file. */
static uint32_t crc32_of(const uint8_t *bytes, size_t n_bytes)
{
    uint32_t crc = UINT32_MAX;
    for (size_t at = 0; at < n_bytes; at++) {
        crc ^= bytes[at];
        for (int bit = 0; bit < 8; bit++) crc = crc >> 1 ^ ((crc & 1) != 0 ? UINT32_C(0xEDB88320) : 0);
    }
    return ~crc;
}

static bool ends_line(uint8_t byte)
{
    return byte == '\n' || byte == '\r';
}

size_t volistep_read_line(volistep_line_reader *reader, uint8_t byte)
{
    if (!ends_line(byte)) {
        /* A full buffer is longer than any sound line, so one that was cut short here is refused below. */
        if (reader->n_bytes < sizeof reader->bytes) reader->bytes[reader->n_bytes++] = byte;
        return 0;
    }
    const size_t n_bytes = reader->n_bytes;
    reader->n_bytes = 0;
    if (n_bytes <= 1 + CHECKSUM_DIGITS) return 0;
    const size_t star = n_bytes - 1 - CHECKSUM_DIGITS;
    if (star > VOLISTEP_MAX_PAYLOAD_BYTES || reader->bytes[star] != '*') return 0;
    uint32_t crc = 0;
    for (size_t at = star + 1; at < n_bytes; at++) {
        const int digit = hex_value(reader->bytes[at]);
        if (digit < 0) return 0;
        crc = crc << 4 | (uint32_t)digit;
    }
    return crc == crc32_of(reader->bytes, star) ? star : 0;
}

size_t volistep_write_line(uint8_t *line, size_t capacity, const void *payload, size_t n_bytes)
{
    const uint8_t *bytes = payload;
    if (n_bytes > VOLISTEP_MAX_PAYLOAD_BYTES || n_bytes + VOLISTEP_LINE_OVERHEAD_BYTES > capacity) return 0;
    uint8_t *end = line;
    *end++ = '\n';
    /* JSON treats a tab as it does a line end: as space between tokens, and as an error in a string. */
    for (size_t at = 0; at < n_bytes; at++) *end++ = ends_line(bytes[at]) ? (uint8_t)'\t' : bytes[at];
    const uint32_t crc = crc32_of(line + 1, n_bytes);
    *end++ = '*';
    for (int shift = 28; shift >= 0; shift -= 4) *end++ = (uint8_t)"0123456789abcdef"[crc >> shift & 0xF];
    *end++ = '\n';
    return (size_t)(end - line);
}
