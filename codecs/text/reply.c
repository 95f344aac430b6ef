#include "codecs/text/reply.h"

#include "codecs/common/bytes.h"
#include "codecs/common/lines.h"

#include <stdio.h>
#include <string.h>

enum {
    /* The pause that ends a reply which has no other end. */
    REPLY_SILENCE_MS = 50,
    /* The pause after which a frame is given up. It is longer, for it only ever ends a bad one. */
    FRAME_SILENCE_MS = 300,
    MAX_NOISE = 8,
};

/* The errors, then the wanted patterns: "ERR 12" may fit a point's pattern too. */
static size_t candidate_count(const struct reply_filter *filter) {
    return filter->instrument->error_count + filter->wanted.count;
}

static const struct pattern *candidate(const struct reply_filter *filter, size_t index) {
    const struct instrument *self = filter->instrument;
    return index < self->error_count ? self->errors[index].expect
                                     : filter->wanted.patterns[index - self->error_count];
}

static struct reply reply_to(const struct reply_filter *filter, size_t index, struct slice text) {
    const struct instrument *self = filter->instrument;
    return index < self->error_count ? (struct reply){REPLY_ERROR, &self->errors[index], text}
                                     : (struct reply){REPLY_WANTED, NULL, text};
}

/* The length of the first line without its end: all of `bytes` if it has none. */
static size_t line_length(const struct instrument *self, struct slice bytes) {
    struct lines_format format = {.end = self->reply_end};
    return has_no_reply_end(self)
               ? bytes.length
               : lines_text_length(&format, (const uint8_t *)bytes.text, bytes.length);
}

static size_t line_end_length(const struct instrument *self, struct slice rest) {
    struct lines_format format = {.end = self->reply_end};
    return lines_end_length(&format, (const uint8_t *)rest.text, rest.length);
}

void reply_prepare(const struct instrument *self, struct pattern *pattern) {
    struct slice source = slice_of(pattern->source);
    bool is_checked = pattern_has_checksum(pattern);
    pattern->is_frame = pattern->has_bytes || (is_checked && has_no_reply_end(self)) ||
                        line_length(self, source) < source.length;
    pattern->ends_itself =
        pattern->is_frame && has_no_reply_end(self) && pattern_is_closed(pattern);
    /* One byte alone could be a part of anything. */
    size_t opening = pattern_opening(pattern).length;
    pattern->starts_anywhere = is_checked ? opening > 0 : pattern->has_bytes && opening > 1;
}

/* ---- Lines ---------------------------------------------------------------------------------- */

/* Text may hold a degree sign or a control character. At a wrong speed most bytes are such. */
static bool is_mostly_text(struct slice line) {
    size_t printable = 0;
    for (size_t i = 0; i < line.length; i++) {
        printable += is_printable(line.text[i]) || line.text[i] == '\t';
    }
    return 2 * printable >= line.length;
}

/* Takes a right checksum off the line. False if there is none. */
static bool remove_checksum(const struct line_checksum *closing, struct slice *line) {
    size_t separator = strlen(closing->separator);
    size_t width = checksum_width(closing->checksum);
    if (line->length < closing->skip + separator + width) {
        return false;
    }
    struct slice text = {line->text, line->length - separator - width};
    if (memcmp(slice_end(text), closing->separator, separator) != 0 ||
        !checksum_is_right(closing->checksum, slice_after(text, closing->skip),
                           slice_end(text) + separator)) {
        return false;
    }
    *line = text;
    return true;
}

/* An RS-485 driver that is switched on often gives FFh, which no damaged character is. */
static bool is_driver_glitch(struct slice noise) {
    return slice_trim(noise, "\xFF").length == 0;
}

/* What precedes the line is noise only if a checksum or the pattern shows that nothing is lost. */
static struct reply judge_after_noise(const struct reply_filter *filter, struct slice noise,
                                      struct slice line) {
    const struct instrument *self = filter->instrument;
    bool needs_checksum = self->reply_checksum.checksum.kind != NO_CHECKSUM;
    bool is_verified = needs_checksum && remove_checksum(&self->reply_checksum, &line);
    bool has_bad_checksum = needs_checksum && !is_verified;
    for (size_t i = 0; i < candidate_count(filter); i++) {
        const struct pattern *pattern = candidate(filter, i);
        bool may_begin = noise.length == 0 || is_verified || pattern_has_checksum(pattern) ||
                         (is_driver_glitch(noise) && pattern_opening(pattern).length > 0);
        /* Many instruments leave a line's checksum off their errors. */
        bool may_count = i < self->error_count || !needs_checksum || is_verified;
        struct match match;
        if (may_begin && may_count && match_line(pattern, line, &match)) {
            if (match_is_intact(pattern, &match)) {
                return reply_to(filter, i, line);
            }
            has_bad_checksum = true;
        }
    }
    bool is_text = is_mostly_text(line);
    enum reply_kind kind = line.length == 0                                   ? REPLY_NONE
                           : has_bad_checksum && (is_text || !needs_checksum) ? REPLY_BAD_CHECKSUM
                           : is_verified || (is_text && noise.length == 0)    ? REPLY_OTHER
                                                                              : REPLY_DAMAGED;
    return (struct reply){kind, NULL, line};
}

struct reply reply_judge_line(const struct reply_filter *filter, struct slice line) {
    line = slice_trim(line, "\r\n"); /* A `reply_end` that names one of the two leaves the other. */
    struct reply best = judge_after_noise(filter, slice_of(""), line);
    for (size_t noise = 1; best.kind > REPLY_ERROR && noise < line.length && noise <= MAX_NOISE &&
                           !is_printable(line.text[noise - 1]);
         noise++) {
        struct reply reply =
            judge_after_noise(filter, (struct slice){line.text, noise}, slice_after(line, noise));
        bool shows_damage = reply.kind == REPLY_BAD_CHECKSUM && best.kind == REPLY_OTHER &&
                            filter->instrument->places_checksum;
        best = reply.kind < best.kind || shows_damage ? reply : best;
    }
    /* An empty line may acknowledge a command, but it is no point's value. */
    if (best.kind == REPLY_WANTED && best.text.length == 0 && filter->is_reading) {
        best.kind = REPLY_NONE;
    }
    return best;
}

static np_verdict line_verdict(const struct reply_filter *filter, struct slice line) {
    struct reply reply = reply_judge_line(filter, line);
    if (reply.kind <= REPLY_ERROR || (reply.kind == REPLY_OTHER && filter->takes_other_lines)) {
        return NP_MATCH_REPLY;
    }
    if (reply.kind <= REPLY_BAD_CHECKSUM && line.length <= FRAME_MAX_LENGTH) {
        memcpy(filter->passed_over->bytes, line.text, line.length);
        filter->passed_over->length = line.length;
    }
    return reply.kind == REPLY_OTHER || reply.kind == REPLY_NONE ? NP_MATCH_SKIP : NP_MATCH_CORRUPT;
}

static np_verdict judge_for_lines(const char *line, size_t length, const void *filter) {
    return line_verdict(filter, (struct slice){line, length});
}

/* Whether a line with its end is one of the instrument's `ask` lines, as a second master would send
 * it. One with another end is the instrument's own echo. */
static bool is_request(const struct reply_filter *filter, struct slice bytes) {
    const struct instrument *self = filter->instrument;
    struct slice line = {bytes.text, line_length(self, bytes)};
    if (!slice_is(slice_after(bytes, line.length), self->send_end)) {
        return false;
    }
    struct reply reply = reply_judge_line(filter, line);
    for (size_t i = 0; reply.kind == REPLY_OTHER && i < self->query_count; i++) {
        const struct conversation *ask = &self->queries[i].ask;
        struct match match;
        if (ask->count > 0 && match_line(ask->steps[0].send, reply.text, &match)) {
            return true;
        }
    }
    return false;
}

/* ---- Frames --------------------------------------------------------------------------------- */

static bool is_line_end(struct slice rest, const void *instrument) {
    return line_end_length(instrument, rest) > 0;
}

static bool is_empty(struct slice rest, const void *context) {
    (void)context;
    return rest.length == 0;
}

/* `is_all` says that a pause has followed the bytes. */
static bool is_frame_at(const struct instrument *self, const struct pattern *pattern,
                        struct slice bytes, size_t at, bool is_all, struct slice *frame) {
    bool has_lines = !has_no_reply_end(self);
    bool may_start =
        at == 0 || pattern->starts_anywhere || (has_lines && is_line_break(bytes.text[at - 1]));
    match_ending *ending = pattern->ends_itself ? NULL : has_lines ? is_line_end : is_empty;
    struct match match;
    if (!may_start || (ending == is_empty && !is_all) ||
        !match_start(pattern, slice_after(bytes, at), ending, self, &match) ||
        !match_is_intact(pattern, &match)) {
        return false;
    }
    *frame = slice_between(bytes.text + at, match.at[pattern->count]);
    return true;
}

/* The first intact frame, or REPLY_NONE. `length` gets its length with any line end. */
static struct reply find_frame(const struct reply_filter *filter, struct slice bytes, bool is_all,
                               size_t *length) {
    const struct instrument *self = filter->instrument;
    struct reply first = {.kind = REPLY_NONE};
    size_t first_at = bytes.length;
    for (size_t i = 0; i < candidate_count(filter); i++) {
        const struct pattern *pattern = candidate(filter, i);
        for (size_t at = 0; pattern->is_frame && at < first_at; at++) {
            struct slice frame;
            if (is_frame_at(self, pattern, bytes, at, is_all, &frame)) {
                struct slice rest = slice_after(bytes, at + frame.length);
                *length = frame.length + (pattern->ends_itself ? 0 : line_end_length(self, rest));
                first = reply_to(filter, i, frame);
                first_at = at;
            }
        }
    }
    return first;
}

static bool awaits_frame(const struct reply_filter *filter) {
    for (size_t i = 0; i < filter->wanted.count; i++) {
        if (filter->wanted.patterns[i]->is_frame) {
            return true;
        }
    }
    return false;
}

/* ---- Both ----------------------------------------------------------------------------------- */

/* The first line that is not empty, if it is a reply. What is not may yet become a frame. */
static np_match match_line_among_frames(const struct reply_filter *filter, struct slice bytes) {
    const struct instrument *self = filter->instrument;
    size_t start = 0;
    while (start < bytes.length && is_line_break(bytes.text[start])) {
        start++;
    }
    size_t end = start + line_length(self, slice_after(bytes, start));
    if (end == bytes.length ||
        reply_judge_line(filter, (struct slice){bytes.text, end}).kind > REPLY_ERROR) {
        return (np_match){NP_MATCH_MORE, 0};
    }
    return start > 0
               ? (np_match){NP_MATCH_SKIP, start}
               : (np_match){NP_MATCH_REPLY, end + line_end_length(self, slice_after(bytes, end))};
}

np_match reply_match(const uint8_t *bytes, size_t length, const void *context) {
    const struct reply_filter *filter = context;
    const struct instrument *self = filter->instrument;
    struct slice arrived = {(const char *)bytes, length};
    size_t frame_length = 0;
    struct reply frame = find_frame(filter, arrived, false, &frame_length);
    if (frame.kind != REPLY_NONE && frame.text.text == arrived.text) {
        return (np_match){NP_MATCH_REPLY, frame_length};
    }
    struct lines_format format = {.end = self->reply_end, .judge = judge_for_lines};
    np_match line = has_no_reply_end(self) ? (np_match){NP_MATCH_MORE, 0}
                    : awaits_frame(filter) ? match_line_among_frames(filter, arrived)
                                           : lines_match(&format, bytes, length, filter);
    if (line.verdict != NP_MATCH_MORE) {
        bool is_foreign = is_request(filter, (struct slice){arrived.text, line.length});
        return is_foreign ? (np_match){NP_MATCH_REQUEST, line.length} : line;
    }
    if (frame.kind != REPLY_NONE) {
        return (np_match){NP_MATCH_SKIP, (size_t)(frame.text.text - arrived.text)};
    }
    bool overflows = awaits_frame(filter) && length > FRAME_MAX_LENGTH;
    return overflows ? (np_match){NP_MATCH_SKIP, length - PATTERN_MAX_LINE} : line;
}

int reply_silence_ms(const struct reply_filter *filter, unsigned character_us) {
    bool all_end_themselves = filter->wanted.count > 0;
    for (size_t i = 0; i < filter->wanted.count; i++) {
        all_end_themselves &= filter->wanted.patterns[i]->ends_itself;
    }
    int four_characters_ms = (int)(character_us / 250);
    if (has_no_reply_end(filter->instrument) && !all_end_themselves) {
        return REPLY_SILENCE_MS + four_characters_ms;
    }
    return awaits_frame(filter) ? FRAME_SILENCE_MS + four_characters_ms : 0;
}

struct reply reply_judge(const struct reply_filter *filter, struct slice bytes) {
    size_t length = 0;
    struct reply reply = find_frame(filter, bytes, true, &length);
    if (reply.kind != REPLY_NONE) {
        return reply;
    }
    length = line_length(filter->instrument, bytes);
    reply = reply_judge_line(filter, (struct slice){bytes.text, length});
    bool is_cut_short = length == bytes.length && !has_no_reply_end(filter->instrument);
    if (is_cut_short && reply.kind != REPLY_NONE) {
        reply.kind = REPLY_DAMAGED;
    }
    return reply;
}

/* ---- Explaining ----------------------------------------------------------------------------- */

/* The checksum that a line ought to have. Empty if the line is too short to have one. */
static struct slice right_checksum(const struct instrument *self, struct candidates wanted,
                                   struct slice line, char spelled[CHECKSUM_SIZE]) {
    for (size_t i = 0; i < wanted.count; i++) {
        const struct pattern *pattern = wanted.patterns[i];
        struct match match;
        if (pattern_has_checksum(pattern) && match_line(pattern, line, &match)) {
            return checksum_spell(pattern->checksum, match_covered(pattern, &match), spelled);
        }
    }
    const struct line_checksum *closing = &self->reply_checksum;
    if (closing->checksum.kind == NO_CHECKSUM) {
        return slice_of("");
    }
    size_t uncovered =
        closing->skip + strlen(closing->separator) + checksum_width(closing->checksum);
    if (line.length < uncovered) {
        return slice_of("");
    }
    struct slice covered = {line.text + closing->skip, line.length - uncovered};
    return checksum_spell(closing->checksum, covered, spelled);
}

static const struct pattern *closest_pattern(struct candidates wanted, struct slice line) {
    const struct pattern *closest = NULL;
    size_t furthest = 0;
    for (size_t i = 0; i < wanted.count; i++) {
        size_t progress = match_progress(wanted.patterns[i], line, NULL);
        if (!closest || progress > furthest) {
            closest = wanted.patterns[i];
            furthest = progress;
        }
    }
    return closest;
}

const char *reply_explain(const struct instrument *self, struct candidates wanted,
                          struct reply reply, char explanation[REPLY_EXPLANATION_SIZE]) {
    char quoted[SLICE_QUOTE_SIZE];
    char detail[SLICE_QUOTE_SIZE];
    char reason[MATCH_REASON_SIZE];
    char spelled[CHECKSUM_SIZE];
    slice_quote(reply.text, quoted);
    const struct pattern *pattern = closest_pattern(wanted, reply.text);
    struct match match;
    if (reply.kind == REPLY_BAD_CHECKSUM) {
        struct slice right = right_checksum(self, wanted, reply.text, spelled);
        snprintf(explanation, REPLY_EXPLANATION_SIZE,
                 "the reply %s was damaged, or the declared checksum is not the instrument's%s%s",
                 quoted, right.length > 0 ? ": it gives " : "",
                 right.length > 0 ? slice_quote(right, detail) : "");
    } else if (!pattern || match_line(pattern, reply.text, &match)) {
        snprintf(explanation, REPLY_EXPLANATION_SIZE,
                 "the reply %s was damaged, or `reply_end` is not what ends it", quoted);
    } else {
        match_progress(pattern, reply.text, reason);
        snprintf(explanation, REPLY_EXPLANATION_SIZE, "the reply %s does not match %s: %s%s",
                 quoted, slice_quote(slice_of(pattern->source), detail), reason,
                 reply.kind == REPLY_OTHER ? "" : "; check speed, framing and wiring");
    }
    return explanation;
}
