#include "codecs/text/slice.h"

#include "codecs/common/bytes.h"

#include <stdio.h>
#include <string.h>

struct slice slice_of(const char *text) {
    return (struct slice){text, strlen(text)};
}

bool slice_is(struct slice slice, const char *text) {
    return strlen(text) == slice.length && memcmp(slice.text, text, slice.length) == 0;
}

struct slice slice_trim(struct slice slice, const char *characters) {
    while (slice.length > 0 && is_one_of(slice.text[0], characters)) {
        slice = slice_after(slice, 1);
    }
    while (slice.length > 0 && is_one_of(slice.text[slice.length - 1], characters)) {
        slice.length--;
    }
    return slice;
}

const char *slice_quote(struct slice slice, char quoted[SLICE_QUOTE_SIZE]) {
    size_t used = 1;
    size_t shown = 0;
    quoted[0] = '"';
    for (; shown < slice.length && used + sizeof "\\xNN...\"" <= SLICE_QUOTE_SIZE; shown++) {
        char character = slice.text[shown];
        used += (size_t)snprintf(quoted + used, SLICE_QUOTE_SIZE - used,
                                 is_printable(character) ? "%c" : "\\x%02X", (uint8_t)character);
    }
    snprintf(quoted + used, SLICE_QUOTE_SIZE - used, "%s\"", shown < slice.length ? "..." : "");
    return quoted;
}
