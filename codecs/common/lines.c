#include "codecs/common/lines.h"

#include "codecs/common/bytes.h"

#include <string.h>

size_t lines_end_length(const struct lines_format *format, const uint8_t *bytes, size_t length) {
    if (format->end) {
        size_t wanted = strlen(format->end);
        return length >= wanted && memcmp(bytes, format->end, wanted) == 0 ? wanted : 0;
    }
    if (length >= 2 && bytes[0] == '\r' && bytes[1] == '\n') {
        return 2;
    }
    return length > 0 && is_line_break((char)bytes[0]) ? 1 : 0;
}

size_t lines_text_length(const struct lines_format *format, const uint8_t *reply, size_t length) {
    size_t text = 0;
    while (text < length && lines_end_length(format, reply + text, length - text) == 0) {
        text++;
    }
    return text;
}

np_match lines_match(const struct lines_format *format, const uint8_t *bytes, size_t length,
                     const void *context) {
    if (format->marks && !is_one_of((char)bytes[0], format->marks)) {
        return (np_match){NP_MATCH_SKIP, 1};
    }
    size_t text = lines_text_length(format, bytes, length);
    for (size_t i = 1; format->marks && i < text; i++) {
        if (is_one_of((char)bytes[i], format->marks)) {
            return (np_match){NP_MATCH_SKIP, i};
        }
    }
    if (text == length) {
        return (np_match){NP_MATCH_MORE, 0};
    }
    size_t whole = text + lines_end_length(format, bytes + text, length - text);
    if (text == 0 && !format->end) {
        return (np_match){NP_MATCH_SKIP, whole};
    }
    return (np_match){format->judge((const char *)bytes, text, context), whole};
}
