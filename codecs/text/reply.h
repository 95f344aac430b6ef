/* Finding a reply in the bytes that arrive, and judging it. No I/O.
 *
 * Most replies are lines: they are cut at `reply_end` and then held against the patterns. That
 * cannot work for a pattern that may hold the line's end itself, or where there is none. Such a
 * pattern `is_frame`: it is looked for in the bytes, and a pause shows that it will not come. */
#ifndef CODECS_TEXT_REPLY_H
#define CODECS_TEXT_REPLY_H

#include "codecs/text/instrument.h"
#include "codecs/text/match.h"

enum { REPLY_EXPLANATION_SIZE = MATCH_REASON_SIZE + 2 * SLICE_QUOTE_SIZE + 64 };

/* From the most welcome to the least. */
enum reply_kind {
    REPLY_WANTED,
    REPLY_ERROR,
    REPLY_OTHER, /* Sound text that matches no pattern. */
    REPLY_BAD_CHECKSUM,
    REPLY_DAMAGED,
    REPLY_NONE,
};

struct reply {
    enum reply_kind kind;
    const struct error_reply *error;
    struct slice text; /* Without noise before it, a line's checksum and its end. */
};

/* The patterns of which one is due. */
struct candidates {
    const struct pattern *const *patterns;
    size_t count;
};

struct reply_filter {
    const struct instrument *instrument;
    struct candidates wanted;
    bool is_reading; /* The patterns are those of points. */
    bool takes_other_lines;
    struct frame *passed_over; /* Gets the last line of text that was not taken, for the log. */
};

/* Sets the pattern's `is_frame`, `starts_anywhere` and `ends_itself`. */
void reply_prepare(const struct instrument *self, struct pattern *pattern);

/* For np_exchange: the matcher, whose context is a struct reply_filter, and its `silence_ms`. */
np_match reply_match(const uint8_t *bytes, size_t length, const void *context);
int reply_silence_ms(const struct reply_filter *filter, unsigned character_us);

/* Judges what an exchange has returned. */
struct reply reply_judge(const struct reply_filter *filter, struct slice bytes);
/* Judges a line that has no end any more. */
struct reply reply_judge_line(const struct reply_filter *filter, struct slice line);

/* Says why a reply is none of the wanted ones, as a sentence for np_fail. Returns `explanation`. */
const char *reply_explain(const struct instrument *self, struct candidates wanted,
                          struct reply reply, char explanation[REPLY_EXPLANATION_SIZE]);

#endif
