/* Any instrument whose frames can be written as patterns, its points declared in the configuration:
 *
 *     { name = "temperature_setpoint"; ask = "in_sp_00"; expect = "{value}";
 *       write = "out_sp_00 {value}"; decimals = 2; min = -20; max = 100; }
 *
 *     out_sp_00 25.50 CR                     no `write_expect`, so no reply is due
 *     in_sp_00 CR           25.5 CR LF
 *
 *     configure*.c    the keys into a struct instrument, each pattern parsed by pattern.c
 *     request.c       a pattern and values into bytes
 *     reply.c         bytes into a reply, held against the patterns by match.c
 *     talk.c          the steps of a dialogue
 *     reading.c       the lines, or the telegram, of one reading into samples
 *     value.c         between samples and values
 *
 * Points with the same `ask` share one query; those without one listen to what the instrument says
 * by itself.
 */
#include "codecs/text/configure.h"
#include "codecs/text/reading.h"
#include "codecs/text/talk.h"
#include "codecs/text/value.h"

#include <stdio.h>

static void declare(np_device *device) {
    const struct instrument *self = device->state;
    /* Unasked lines are collected first in a poll, because a request discards them. */
    for (int unasked = 1; unasked >= 0; unasked--) {
        for (size_t i = 0; i < self->field_count; i++) {
            if ((self->unasked && self->fields[i].query == self->unasked) == unasked) {
                declared_declare_point(device, self->fields[i].point);
            }
        }
    }
    declared_declare(device, &self->declared);
}

static np_status read_group(np_device *device, int group) {
    const struct instrument *self = device->state;
    struct query *query = self->fields[group].query;
    NP_TRY(reading_take(device, query));
    for (size_t i = 0; i < self->field_count; i++) {
        char numeral[CODING_NUMERAL_SIZE];
        if (self->fields[i].query == query) {
            device->host->emit(device, (int)i, value_decode(&self->fields[i], numeral));
        }
    }
    return NP_OK;
}

/* ---- Starting ------------------------------------------------------------------------------- */

static void take_identity(np_device *device, const struct pattern *pattern, struct span line) {
    struct match match;
    bool matches = match_line(pattern, line, &match);
    for (size_t i = 0; matches && i < pattern->count; i++) {
        const struct token *token = &pattern->tokens[i];
        if (token->kind == TOKEN_ANY && token->source.length > 0) {
            struct span part = span_trim(match_part(&match, i), " \t\r\n");
            char key[PATTERN_MAX_WIDTH];
            char text[PATTERN_MAX_LINE + 1];
            snprintf(key, sizeof key, "%.*s", (int)token->source.length, token->source.text);
            snprintf(text, sizeof text, "%.*s", (int)part.length, part.text);
            device->host->identity(device, key, text);
        }
    }
}

struct startup_result {
    bool answered; /* A command got its reply. */
    bool missed;   /* An optional one got none. */
};

static np_status send_startup(np_device *device, struct startup_result *result) {
    const struct instrument *self = device->state;
    for (size_t i = 0; i < self->startup_count; i++) {
        struct startup_command *command = &self->startup[i];
        const struct pattern *expect = command->dialogue.steps[0].expect;
        struct answer answer;
        np_status status =
            talk_converse(device, &command->dialogue, NULL, (struct due){0}, &answer);
        NP_TRY(command->is_optional && status != NP_ABORTED ? NP_OK : status);
        if (status == NP_OK && expect) {
            take_identity(device, expect, answer.reply.text);
            result->answered = true;
        }
        result->missed |= np_is_unanswered(status) && answer.reply.kind != REPLY_OTHER;
    }
    return NP_OK;
}

/* Any answer will do. The queries take turns, so that a dead one cannot keep the rest offline. */
static np_status greet(np_device *device) {
    struct instrument *self = device->state;
    for (size_t tried = 0; tried < self->query_count; tried++) {
        struct query *query = &self->queries[self->witness];
        bool must_answer = query != self->unasked || self->stream;
        np_status status = must_answer ? read_group(device, query->group) : NP_IDLE;
        if (status == NP_OK || status == NP_REFUSED || status == NP_BUSY) {
            return NP_OK;
        }
        self->witness = (self->witness + 1) % self->query_count;
        if (status != NP_IDLE) {
            return status;
        }
    }
    return NP_OK;
}

static np_status identify(np_device *device) {
    struct instrument *self = device->state;
    self->chatty = false;
    for (struct query *query = self->queries; query < self->queries + self->query_count; query++) {
        for (size_t i = 0; i < query->pattern_count; i++) {
            query->outcomes[i].explained = false;
        }
    }
    declared_identify(device, &self->declared);
    struct startup_result result = {0};
    NP_TRY(send_startup(device, &result));
    if (result.answered && !self->stream) {
        return NP_OK;
    }
    NP_TRY(greet(device));
    /* The instrument may have been switched on in between, and is not to pass for another one. */
    return result.missed ? send_startup(device, &result) : NP_OK;
}

/* ---- Writing -------------------------------------------------------------------------------- */

static bool carries(const struct instrument *self, const struct dialogue *write,
                    const struct field *own, const struct query *query) {
    for (size_t step = 0; step < write->count; step++) {
        const struct pattern *send = write->steps[step].send;
        for (size_t i = 0; send && i < send->count; i++) {
            const struct field *field = &self->fields[send->tokens[i].point];
            if (send->tokens[i].kind > TOKEN_NAMED && field->query == query &&
                (field != own || own->shares_word)) {
                return true;
            }
        }
    }
    return false;
}

static np_status write_point(np_device *device, const np_point *point, np_value value) {
    const struct instrument *self = device->state;
    struct field *field = &self->fields[point->id];
    struct dialogue *write = &field->write;
    if (field->state_writes) {
        int state = point->type == NP_BOOLEAN ? value.on : value.choice;
        write = field->state_writes[state].count > 0 ? &field->state_writes[state] : write;
    }
    for (size_t i = 0; i < self->query_count; i++) {
        if (carries(self, write, field, &self->queries[i])) {
            NP_TRY(reading_take(device, &self->queries[i]));
        }
    }
    struct due due = {
        .wanted = {&field->write_expect, field->write_expect ? 1 : 0},
        .timeout_ms = field->write_timeout_ms,
    };
    struct answer answer;
    return talk_converse(device, write, &(struct written){field, value}, due, &answer);
}

static const np_option_help options[] = {
    {"points", NULL, "The list of points; required, unless a profile brings it"},
    {"send_end", "\"\\r\\n\"", "What ends a request"},
    {"reply_end", NULL,
     "What ends a reply: by default CR, LF or both. If empty, a full frame or 50 ms of silence"},
    {"write_pause", "0.1", "Seconds to wait after a command that gets no reply"},
    {"startup", NULL, "Commands to send whenever the instrument comes online"},
    {"errors", NULL, "Patterns of the replies that mean a refusal, or busy"},
    {"stream", "false", "The instrument sends lines all the time: silence means that it is gone"},
    {"telegram", NULL, "The `start` and `end` of a reading that has many lines"},
    {"decimal_mark", "\".\"", "A point or a comma"},
    {"checksum", "\"none\"", "The kind of checksum, such as sum8, xor8 or crc16_arc"},
    {"checksum_format", "\"hex\"", "hex, lower_hex, decimal, raw or raw_low_first"},
    {"checksum_skip", "0", "Without {checksum}: leading characters that it does not cover"},
    {"checksum_separator", "\"\"", "Without {checksum}: what stands between the text and it"},
    {"checksum_in", "\"both\"", "Without {checksum}: requests, replies or both"},
    DECLARED_OPTION_HELP,
    {0},
};

const np_codec *ninepin_codec(void) {
    static const np_codec codec = {
        .abi_version = NP_ABI_VERSION,
        .name = "text",
        .summary = "Instruments with lines of text or simple frames, declared in the configuration",
        .options = options,
        .state_size = sizeof(struct instrument),
        .baud = 9600,
        .framing = "8N1",
        .address = {.fallback = NP_NO_ADDRESS, .min = 0, .max = 9999},
        .timeout_ms = 1000,
        .write_gap_ms = 1000,
        .configure = configure_instrument,
        .declare = declare,
        .identify = identify,
        .read = read_group,
        .write = write_point,
    };
    return &codec;
}
