/* Bytes of a request or a reply. They may hold zeros, so they carry their length. */
#ifndef CODECS_TEXT_SLICE_H
#define CODECS_TEXT_SLICE_H

#include <stdbool.h>
#include <stddef.h>

enum { SLICE_QUOTE_SIZE = 256 };

struct slice {
    const char *text;
    size_t length;
};

static inline struct slice slice_between(const char *start, const char *end) {
    return (struct slice){start, (size_t)(end - start)};
}

static inline const char *slice_end(struct slice slice) {
    return slice.text + slice.length;
}

/* What follows the first `count` bytes. */
static inline struct slice slice_after(struct slice slice, size_t count) {
    return (struct slice){slice.text + count, slice.length - count};
}

struct slice slice_of(const char *text);
bool slice_is(struct slice slice, const char *text);
/* Without any of `characters` at its two ends. */
struct slice slice_trim(struct slice slice, const char *characters);

/* For messages: in double quotes, with \xNN for each byte that is not printable, and shortened to
 * fit. Returns `quoted`. */
const char *slice_quote(struct slice slice, char quoted[SLICE_QUOTE_SIZE]);

#endif
