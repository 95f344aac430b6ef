#include "codecs/text/telegram.h"

#include "codecs/common/bytes.h"
#include "codecs/common/lines.h"
#include "codecs/text/match.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

/* A telegram may exceed the agent's buffer, so it is taken in pieces. As much again is held back,
 * so that no piece ends inside the telegram's end. */
enum { PIECE_LENGTH = PATTERN_MAX_LINE, WINDOW_LENGTH = 2 * PIECE_LENGTH };

NP_PRINTF(2, 3) static np_status reject(struct telegram *telegram, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(telegram->fault, sizeof telegram->fault, format, arguments);
    va_end(arguments);
    return NP_BAD_REPLY;
}

static bool find_end(const struct pattern *end, struct slice bytes, struct match *match) {
    for (size_t at = 0; at < bytes.length; at++) {
        if (match_start(end, slice_after(bytes, at), NULL, NULL, match)) {
            return true;
        }
    }
    return false;
}

static np_match match_piece(const uint8_t *bytes, size_t length, const void *context) {
    const struct pattern *end = context;
    struct match match;
    struct slice window = {(const char *)bytes, length < WINDOW_LENGTH ? length : WINDOW_LENGTH};
    if (find_end(end, window, &match)) {
        return (np_match){NP_MATCH_REPLY, (size_t)(match.at[end->count] - window.text)};
    }
    return length >= WINDOW_LENGTH ? (np_match){NP_MATCH_REPLY, PIECE_LENGTH}
                                   : (np_match){NP_MATCH_MORE, 0};
}

static np_status collect(np_device *device, unsigned baud, struct telegram *telegram,
                         struct match *end) {
    const struct instrument *self = device->state;
    uint8_t piece[WINDOW_LENGTH];
    np_exchange exchange = {
        .match = match_piece,
        .context = self->telegram_end,
        .reply = piece,
        .reply_capacity = sizeof piece,
        .baud = baud,
    };
    for (;;) {
        np_status status = np_transact(device, &exchange);
        if (np_is_unanswered(status)) {
            char quoted[SLICE_QUOTE_SIZE];
            return reject(telegram, "a telegram began, but its end %s did not come",
                          slice_quote(slice_of(self->telegram_end->source), quoted));
        }
        NP_TRY(status);
        if (exchange.reply_length > sizeof telegram->bytes - telegram->length) {
            return reject(telegram, "a telegram is longer than %d bytes", TELEGRAM_MAX_LENGTH);
        }
        char *added = memcpy(telegram->bytes + telegram->length, piece, exchange.reply_length);
        telegram->length += exchange.reply_length;
        if (find_end(self->telegram_end, (struct slice){added, exchange.reply_length}, end)) {
            return NP_OK;
        }
    }
}

/* If a telegram has lost its end, the next one follows it. A start counts only at the beginning of
 * a line, for "/" may also be a part of "m3/h". */
static void find_last_start(const struct pattern *start, struct slice bytes, struct match *match) {
    for (size_t at = bytes.length; at-- > 0;) {
        bool begins_line =
            at == 0 || is_line_break(bytes.text[at - 1]) || (uint8_t)bytes.text[at] < ' ';
        if (begins_line && match_start(start, slice_after(bytes, at), NULL, NULL, match)) {
            return;
        }
    }
}

np_status telegram_receive(np_device *device, struct slice start, unsigned baud,
                           struct telegram *telegram) {
    const struct instrument *self = device->state;
    const struct pattern *opening = self->telegram_start;
    const struct pattern *closing = self->telegram_end;
    memcpy(telegram->bytes, start.text, start.length);
    telegram->length = start.length;
    struct match first = {{telegram->bytes}};
    struct match last = first;
    NP_TRY(collect(device, baud, telegram, &last));
    find_last_start(opening, slice_between(telegram->bytes, last.at[0]), &first);

    struct slice covered =
        slice_between(first.at[opening->covered_from], last.at[closing->covered_to]);
    if (pattern_has_checksum(closing) &&
        !checksum_is_right(closing->checksum, covered, last.at[closing->checksum_at])) {
        char spelled[CHECKSUM_SIZE];
        char given[SLICE_QUOTE_SIZE];
        char right[SLICE_QUOTE_SIZE];
        return reject(telegram,
                      "a telegram was damaged, or the declared checksum is not the instrument's: "
                      "it gives %s, and the telegram has %s",
                      slice_quote(checksum_spell(closing->checksum, covered, spelled), right),
                      slice_quote(match_part(&last, closing->checksum_at), given));
    }
    /* A start such as "/" belongs to the first line, but one such as STX does not. */
    telegram->lines = slice_between(first.at[0], last.at[0]);
    while (telegram->lines.text < first.at[opening->count] &&
           (uint8_t)*telegram->lines.text < ' ') {
        telegram->lines = slice_after(telegram->lines, 1);
    }
    return NP_OK;
}

bool telegram_next_line(const struct instrument *self, struct telegram *telegram,
                        struct slice *line) {
    struct lines_format format = {.end = has_no_reply_end(self) ? NULL : self->reply_end};
    struct slice rest = telegram->lines;
    const uint8_t *bytes = (const uint8_t *)rest.text;
    size_t length = lines_text_length(&format, bytes, rest.length);
    *line = (struct slice){rest.text, length};
    telegram->lines =
        slice_after(rest, length + lines_end_length(&format, bytes + length, rest.length - length));
    return rest.length > 0;
}
