/* Helpers for the bytes of a frame: checksums, hex digits, kinds of character, big-endian words. */
#ifndef CODECS_COMMON_BYTES_H
#define CODECS_COMMON_BYTES_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

uint8_t checksum_sum8(const uint8_t *bytes, size_t length);
uint8_t checksum_xor8(const uint8_t *bytes, size_t length);
/* The reflected CRC with the polynomial 8005h, of which Modbus's is one. */
uint16_t checksum_crc16_8005(uint16_t start, const uint8_t *bytes, size_t length);
uint16_t checksum_crc16_modbus(const uint8_t *bytes, size_t length);

/* Writes 2 * length upper-case digits, and no NUL. */
void hex_encode(const uint8_t *bytes, size_t length, uint8_t *digits);
/* Reads 2 * length digits of either case. False if one is not a hex digit. */
bool hex_decode(const uint8_t *digits, size_t length, uint8_t *bytes);

/* Printable ASCII, the blank included, whatever the locale and the sign of char. */
static inline bool is_printable(char character) {
    return character >= ' ' && character <= '~';
}

static inline bool is_line_break(char character) {
    return character == '\r' || character == '\n';
}

static inline bool is_alphanumeric(char character) {
    return (character >= '0' && character <= '9') || (character >= 'a' && character <= 'z') ||
           (character >= 'A' && character <= 'Z');
}

/* Unlike strchr, this never finds a NUL. */
static inline bool is_one_of(char character, const char *characters) {
    return character != '\0' && strchr(characters, character);
}

static inline uint16_t get_be16(const uint8_t *bytes) {
    return (uint16_t)(bytes[0] << 8U | bytes[1]);
}

static inline uint32_t get_be32(const uint8_t *bytes) {
    return (uint32_t)get_be16(bytes) << 16U | get_be16(bytes + 2);
}

static inline void put_be16(uint8_t *bytes, uint16_t word) {
    bytes[0] = (uint8_t)(word >> 8U);
    bytes[1] = (uint8_t)word;
}

#endif
