/* Patterns such as "S {stable} {value} g". A pattern is parsed once into tokens, with which match.h
 * reads a reply and request.h builds a request. docs/codecs/text.md has the syntax. */
#ifndef CODECS_TEXT_PATTERN_H
#define CODECS_TEXT_PATTERN_H

#include "codecs/text/checksum.h"

#include <ninepin/codec.h>

enum { PATTERN_MAX_TOKENS = 128, PATTERN_MAX_LINE = 512, PATTERN_MAX_WIDTH = 64 };

enum token_kind {
    TOKEN_LITERAL,
    TOKEN_BLANKS, /* Any number of them in a reply, even none. */
    TOKEN_CHECKSUM,
    TOKEN_NAMED, /* {name}: matches nothing until the configuration has given it another kind. */
    TOKEN_NUMBER,
    TOKEN_WORD,   /* Up to a blank, or to the first character of the literal that follows. */
    TOKEN_ONE_OF, /* The longest of `words` that fits, in either case. */
    TOKEN_ANY,    /* As little as lets the rest match. */
};

/* How a number is written. The values are the letters of a field's format. */
enum notation {
    IN_DECIMAL = 0,
    IN_UPPER_HEX = 'X',
    IN_LOWER_HEX = 'x',
    IN_BYTES = 'B',
    IN_BYTES_LOW_FIRST = 'L',
};

/* The format after a field's colon: [+][0][width][X|x|B|L] */
struct format {
    bool sign, zeros;
    uint8_t width;
    enum notation notation;
};

struct token {
    enum token_kind kind;
    struct slice source; /* The literal, the blanks, or the field's name. */
    struct format format;
    const char *const *words; /* Of a TOKEN_ONE_OF. Ends with NULL. */
    int point;                /* The id of the point for which a named field stands. */
    bool is_exponent;         /* It stands for that point's power of ten. */
};

struct pattern {
    const char *source;
    struct token *tokens;
    size_t count;
    char decimal_mark;
    bool has_bytes; /* It may hold any byte, also one that looks like a line's end. */

    /* The tokens from `covered_from` up to `covered_to` give the token at `checksum_at`. */
    struct checksum checksum; /* NO_CHECKSUM unless there is a {checksum}. */
    size_t checksum_at, covered_from, covered_to;

    /* How a reply is found in what arrives; see reply.h. */
    bool is_frame, starts_anywhere, ends_itself;
};

static inline bool format_is_hex(struct format format) {
    return format.notation == IN_UPPER_HEX || format.notation == IN_LOWER_HEX;
}

static inline bool format_is_bytes(struct format format) {
    return format.notation == IN_BYTES || format.notation == IN_BYTES_LOW_FIRST;
}

static inline bool token_is_named(const struct token *token, const char *name) {
    return token->kind == TOKEN_NAMED && slice_is(token->source, name);
}

static inline bool pattern_has_checksum(const struct pattern *pattern) {
    return pattern->checksum.kind != NO_CHECKSUM;
}

/* The text with which every match begins; empty if the pattern begins with a field or a blank. */
struct slice pattern_opening(const struct pattern *pattern);

/* Whether a match shows by itself where it ends: it closes with text or with a width. */
bool pattern_is_closed(const struct pattern *pattern);

/* Fills `tokens`, which has room for PATTERN_MAX_TOKENS. They point into `source`, and into
 * `bytes`, which has room for half its length. Returns what is wrong, or NULL. */
const char *pattern_compile(struct pattern *pattern, char *bytes);

#endif
