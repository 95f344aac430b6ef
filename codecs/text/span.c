#include "codecs/text/span.h"

#include "codecs/common/bytes.h"

#include <stdio.h>
#include <string.h>

struct span span_of(const char *text) {
    return (struct span){text, strlen(text)};
}

bool span_is(struct span span, const char *text) {
    return strlen(text) == span.length && memcmp(span.text, text, span.length) == 0;
}

struct span span_trim(struct span span, const char *characters) {
    while (span.length > 0 && is_one_of(span.text[0], characters)) {
        span = span_after(span, 1);
    }
    while (span.length > 0 && is_one_of(span.text[span.length - 1], characters)) {
        span.length--;
    }
    return span;
}

const char *span_quote(struct span span, char quoted[SPAN_QUOTE_SIZE]) {
    size_t used = 1;
    size_t shown = 0;
    quoted[0] = '"';
    for (; shown < span.length && used + sizeof "\\xNN...\"" <= SPAN_QUOTE_SIZE; shown++) {
        char character = span.text[shown];
        used += (size_t)snprintf(quoted + used, SPAN_QUOTE_SIZE - used,
                                 is_printable(character) ? "%c" : "\\x%02X", (uint8_t)character);
    }
    snprintf(quoted + used, SPAN_QUOTE_SIZE - used, "%s\"", shown < span.length ? "..." : "");
    return quoted;
}
