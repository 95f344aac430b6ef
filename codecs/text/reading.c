#include "codecs/text/reading.h"

#include "codecs/text/conversation.h"
#include "codecs/text/telegram.h"
#include "codecs/text/value.h"

#include <string.h>

enum {
    /* More than the agent buffers, yet an end for a stream that is faster than its reader. */
    MAX_BUFFERED_LINES = NP_MAX_REPLY,
    /* Unasked lines that follow each other within this time are one reading. */
    TOGETHER_MS = 100,
    MAX_LINES_TOGETHER = 200,
};

/* ---- Lines into samples --------------------------------------------------------------------- */

static void forget(const struct instrument *self, struct query *query) {
    for (size_t i = 0; i < self->spec_count; i++) {
        self->specs[i].sample.present &= self->specs[i].query != query;
    }
    for (size_t i = 0; i < query->pattern_count; i++) {
        query->outcomes[i].matched_at = 0;
        query->outcomes[i].closest.length = 0;
    }
}

static void take_values(const struct instrument *self, const struct pattern *pattern,
                        const struct match *match) {
    for (size_t i = 0; i < self->spec_count; i++) {
        self->specs[i].sample.present |= self->specs[i].expect == pattern;
    }
    for (size_t i = 0; i < pattern->count; i++) {
        const struct token *token = &pattern->tokens[i];
        if (token->kind > TOKEN_NAMED && token->source.length > 0) { /* Not {*}, {#} or {?}. */
            value_take(&self->specs[token->point], token, match_part(match, i));
        }
    }
}

static void note_miss(const struct pattern *pattern, struct outcome *outcome, struct slice line) {
    if (outcome->matched_at > 0 || outcome->explained || line.length == 0 ||
        line.length > sizeof outcome->closest.bytes) {
        return;
    }
    size_t progress = match_progress(pattern, line, NULL);
    if (outcome->closest.length == 0 || progress >= outcome->progress) {
        memcpy(outcome->closest.bytes, line.text, line.length);
        outcome->closest.length = line.length;
        outcome->progress = progress;
    }
}

static void take_line(const struct instrument *self, struct query *query, struct reply reply) {
    query->line_count++;
    for (size_t i = 0; reply.kind != REPLY_ERROR && i < query->pattern_count; i++) {
        const struct pattern *pattern = query->patterns[i];
        struct match match;
        if (reply.kind == REPLY_WANTED && match_line(pattern, reply.text, &match) &&
            match_is_intact(pattern, &match)) {
            take_values(self, pattern, &match);
            query->outcomes[i].matched_at = query->line_count;
        } else {
            note_miss(pattern, &query->outcomes[i], reply.text);
        }
    }
}

/* The patterns that have matched a line after the first `line_count`. */
static size_t count_matched(const struct query *query, size_t line_count) {
    size_t count = 0;
    for (size_t i = 0; i < query->pattern_count; i++) {
        count += query->outcomes[i].matched_at > line_count;
    }
    return count;
}

static const char *first_point_of(const struct instrument *self, const struct pattern *pattern) {
    const struct point_spec *spec = self->specs;
    while (spec->expect != pattern) {
        spec++;
    }
    return spec->point.name;
}

/* Says once why a point is null while its group is read. */
static void explain_misses(np_device *device, struct query *query, np_log_level level) {
    const struct instrument *self = device->state;
    for (size_t i = 0; i < query->pattern_count; i++) {
        struct outcome *outcome = &query->outcomes[i];
        struct reply closest = {
            REPLY_OTHER, NULL, {outcome->closest.bytes, outcome->closest.length}};
        struct match match;
        char explanation[REPLY_EXPLANATION_SIZE];
        if (outcome->matched_at > 0 || outcome->explained || closest.text.length == 0) {
            continue;
        }
        if (match_line(query->patterns[i], closest.text, &match)) {
            closest.kind = REPLY_BAD_CHECKSUM;
        }
        outcome->explained = true;
        np_log(
            device, level, "%s has no value: %s", first_point_of(self, query->patterns[i]),
            reply_explain(self, (struct candidates){&query->patterns[i], 1}, closest, explanation));
    }
}

static struct due lines_of(const struct query *query) {
    const struct conversation *ask = &query->ask;
    return (struct due){
        .wanted = {query->patterns, query->pattern_count},
        .is_reading = true,
        .baud = ask->count > 0 ? ask->steps[ask->count - 1].reply_baud : 0,
    };
}

/* ---- Lines that were asked for -------------------------------------------------------------- */

/* A pattern that has not matched yet may be that of a later line. It is waited for in full, or it
 * would answer the next request. */
static np_status read_asked_lines(np_device *device, struct query *query) {
    const struct instrument *self = device->state;
    struct answer answer;
    np_status status = conversation_hold(device, &query->ask, NULL, lines_of(query), &answer);
    if (status != NP_OK) {
        /* "-----" for an open sensor is no value, but the instrument is there. */
        return status == NP_BAD_REPLY && answer.reply.kind == REPLY_OTHER ? NP_REFUSED : status;
    }
    take_line(self, query, answer.reply);
    for (size_t lines = 1; status == NP_OK && lines < query->pattern_count &&
                           count_matched(query, 0) < query->pattern_count;
         lines++) {
        status = conversation_listen(device, lines_of(query), &answer);
        struct slice other = {answer.passed_over.bytes, answer.passed_over.length};
        take_line(self, query, (struct reply){REPLY_OTHER, NULL, other});
        take_line(self, query, answer.reply);
    }
    return status == NP_ABORTED ? status : NP_OK;
}

/* ---- Lines that come unasked ---------------------------------------------------------------- */

static np_status take_unasked_line(np_device *device, struct query *query, int timeout_ms,
                                   bool *has_news) {
    const struct instrument *self = device->state;
    struct due due = lines_of(query);
    due.takes_other_lines = true;
    due.timeout_ms = timeout_ms;
    struct answer answer;
    NP_TRY(conversation_listen(device, due, &answer));
    struct reply reply = answer.reply;
    if (reply.kind == REPLY_ERROR) {
        forget(self, query);
    }
    take_line(self, query, reply);
    *has_news |= reply.kind <= (self->stream ? REPLY_OTHER : REPLY_ERROR);
    char explanation[REPLY_EXPLANATION_SIZE];
    if (reply.kind > REPLY_OTHER) {
        np_fail(device, NP_BAD_REPLY, "%s", reply_explain(self, due.wanted, reply, explanation));
    }
    return NP_OK;
}

/* Listens until the instrument pauses. One that never does has said it all once every pattern has
 * matched anew. */
static np_status take_lines_together(np_device *device, struct query *query, bool *has_news) {
    np_status status = NP_OK;
    size_t earlier = query->line_count;
    while (status == NP_OK && query->line_count - earlier < MAX_LINES_TOGETHER &&
           count_matched(query, earlier) < query->pattern_count) {
        status = take_unasked_line(device, query, TOGETHER_MS, has_news);
    }
    return status;
}

/* Takes all that has come since the last poll; the latest line of each kind counts. */
static np_status read_unasked_lines(np_device *device, struct query *query) {
    const struct instrument *self = device->state;
    bool has_news = false;
    np_status status = take_unasked_line(device, query, self->stream ? 0 : NP_NO_WAIT, &has_news);
    NP_TRY(status == NP_TIMEOUT && !self->stream ? NP_IDLE : status);
    if (self->stream && !has_news) {
        /* Listening may have begun in the middle of a frame. */
        NP_TRY(take_unasked_line(device, query, 0, &has_news));
        NP_TRY(has_news ? NP_OK : NP_BAD_REPLY);
    }
    for (int lines = 0; status == NP_OK && lines < MAX_BUFFERED_LINES; lines++) {
        status = take_unasked_line(device, query, NP_NO_WAIT, &has_news);
    }
    if (status != NP_ABORTED && query->pattern_count > 1) {
        status = take_lines_together(device, query, &has_news);
    }
    return status == NP_ABORTED ? status : has_news ? NP_OK : NP_IDLE;
}

/* ---- Telegrams ------------------------------------------------------------------------------ */

static struct due start_of_telegram(const struct instrument *self, const struct query *query) {
    struct due due = lines_of(query);
    due.wanted = (struct candidates){&self->telegram_start, 1};
    due.is_telegram = true;
    return due;
}

/* A telegram that fails leaves the samples as they are. */
static np_status take_telegram(np_device *device, struct query *query, struct slice start,
                               struct telegram *telegram) {
    const struct instrument *self = device->state;
    struct due due = lines_of(query);
    NP_TRY(telegram_receive(device, start, due.baud, telegram));
    forget(self, query);
    struct reply_filter filter = {.instrument = self, .wanted = due.wanted, .is_reading = true};
    for (struct slice line; telegram_next_line(self, telegram, &line);) {
        take_line(self, query, reply_judge_line(&filter, line));
    }
    return NP_OK;
}

static np_status read_asked_telegram(np_device *device, struct query *query) {
    struct answer answer;
    struct telegram telegram;
    NP_TRY(conversation_hold(device, &query->ask, NULL, start_of_telegram(device->state, query),
                             &answer));
    np_status status = take_telegram(device, query, answer.reply.text, &telegram);
    return status == NP_BAD_REPLY ? np_fail(device, status, "%s", telegram.fault) : status;
}

/* The latest sound telegram counts. One that has begun is heard out, and a stream that has given
 * only a damaged one gets a second chance. */
static np_status read_unasked_telegrams(np_device *device, struct query *query) {
    const struct instrument *self = device->state;
    struct due due = start_of_telegram(self, query);
    struct telegram telegram;
    np_status result = NP_IDLE;
    for (size_t taken = 0, length = 0;; taken++) {
        bool waits = self->stream && result != NP_OK && taken < 2;
        if (!waits && length > NP_MAX_REPLY) {
            break; /* All that the agent had buffered has been seen. */
        }
        due.timeout_ms = waits ? 0 : NP_NO_WAIT;
        struct answer answer;
        np_status status = conversation_listen(device, due, &answer);
        if (status == NP_TIMEOUT && waits && taken == 0) {
            char quoted[SLICE_QUOTE_SIZE];
            return np_fail(device, status,
                           "no telegram that starts with %s has come within the timeout; check "
                           "wiring, speed and framing",
                           slice_quote(slice_of(self->telegram_start->source), quoted));
        }
        if (status != NP_OK) {
            result = status == NP_ABORTED ? status : result;
            break;
        }
        if (answer.reply.kind == REPLY_WANTED) {
            status = take_telegram(device, query, answer.reply.text, &telegram);
            length += telegram.length;
        } else {
            forget(self, query); /* One of `errors`. */
            length += answer.taken.length;
        }
        NP_TRY(status == NP_ABORTED ? status : NP_OK);
        result = result == NP_OK ? result : status;
    }
    return result == NP_BAD_REPLY ? np_fail(device, result, "%s", telegram.fault) : result;
}

np_status reading_take(np_device *device, struct query *query) {
    const struct instrument *self = device->state;
    bool is_asked = query != self->unasked;
    forget(self, query);
    query->line_count = 0;
    np_status status =
        self->telegram_start
            ? (is_asked ? read_asked_telegram : read_unasked_telegrams)(device, query)
            : (is_asked ? read_asked_lines : read_unasked_lines)(device, query);
    /* A telegram or a stream may well lack some lines, as a meter with one phase does. */
    bool is_fault =
        status == NP_OK && (count_matched(query, 0) == 0 || (is_asked && !self->telegram_start));
    if (status == NP_OK || status == NP_IDLE) {
        explain_misses(device, query, is_fault ? NP_LOG_WARNING : NP_LOG_DEBUG);
    }
    return status;
}
