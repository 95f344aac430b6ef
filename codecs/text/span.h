/* Bytes of a request or a reply. They may hold zeros, so they carry their length. */
#ifndef CODECS_TEXT_SPAN_H
#define CODECS_TEXT_SPAN_H

#include <stdbool.h>
#include <stddef.h>

enum { SPAN_QUOTE_SIZE = 256 };

struct span {
    const char *text;
    size_t length;
};

static inline struct span span_between(const char *start, const char *end) {
    return (struct span){start, (size_t)(end - start)};
}

static inline const char *span_end(struct span span) {
    return span.text + span.length;
}

/* What follows the first `count` bytes. */
static inline struct span span_after(struct span span, size_t count) {
    return (struct span){span.text + count, span.length - count};
}

struct span span_of(const char *text);
bool span_is(struct span span, const char *text);
/* Without any of `characters` at its two ends. */
struct span span_trim(struct span span, const char *characters);

/* For messages: in double quotes, with \xNN for each byte that is not printable, and shortened to
 * fit. Returns `quoted`. */
const char *span_quote(struct span span, char quoted[SPAN_QUOTE_SIZE]);

#endif
