/* Any instrument whose frames can be written as patterns, its points declared in the configuration:
 *
 *     { name = "temperature_setpoint"; ask = "in_sp_00"; expect = "{value}";
 *       write = "out_sp_00 {value}"; decimals = 2; min = -20; max = 100; }
 *
 *     out_sp_00 25.50 CR                     no `write_expect`, so no reply is due
 *     in_sp_00 CR           25.5 CR LF
 *
 *     configure*.c      read the keys into a struct instrument; pattern.c parses each pattern
 *     request.c         builds a request from a pattern and values
 *     reply.c           finds a reply in the bytes; match.c holds it against the patterns
 *     conversation.c    goes through the steps of an `ask`, a `write` or a start-up command
 *     reading.c         gathers the lines, or the telegram, of one reading into samples
 *     value.c           converts between samples and values
 *
 * Points with the same `ask` share one query; those without one listen to what the instrument says
 * by itself.
 */
#include "codecs/text/configure.h"
#include "codecs/text/conversation.h"
#include "codecs/text/reading.h"
#include "codecs/text/value.h"

#include <stdio.h>

static void declare(np_device *device) {
    const struct instrument *self = device->state;
    /* Unasked lines are collected first in a poll, because a request discards them. */
    for (int unasked = 1; unasked >= 0; unasked--) {
        for (size_t i = 0; i < self->spec_count; i++) {
            if ((self->unasked && self->specs[i].query == self->unasked) == unasked) {
                declared_declare_point(device, self->specs[i].point);
            }
        }
    }
    declared_declare(device, &self->declared);
}

static np_status read_group(np_device *device, int group) {
    const struct instrument *self = device->state;
    struct query *query = self->specs[group].query;
    NP_TRY(reading_take(device, query));
    for (size_t i = 0; i < self->spec_count; i++) {
        char numeral[CODING_NUMERAL_SIZE];
        if (self->specs[i].query == query) {
            device->host->emit(device, (int)i, value_decode(&self->specs[i], numeral));
        }
    }
    return NP_OK;
}

/* ---- Starting ------------------------------------------------------------------------------- */

static void take_identity(np_device *device, const struct pattern *pattern, struct slice line) {
    struct match match;
    bool matches = match_line(pattern, line, &match);
    for (size_t i = 0; matches && i < pattern->count; i++) {
        const struct token *token = &pattern->tokens[i];
        if (token->kind == TOKEN_ANY && token->source.length > 0) {
            struct slice part = slice_trim(match_part(&match, i), " \t\r\n");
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
        const struct pattern *expect = command->conversation.steps[0].expect;
        struct answer answer;
        np_status status =
            conversation_hold(device, &command->conversation, NULL, (struct due){0}, &answer);
        NP_TRY(command->is_optional && status != NP_ABORTED ? NP_OK : status);
        if (status == NP_OK && expect) {
            take_identity(device, expect, answer.reply.text);
            result->answered = true;
        }
        result->missed |= np_is_unanswered(status) && answer.reply.kind != REPLY_OTHER;
    }
    return NP_OK;
}

/* Any answer shows that the instrument is there. The queries take turns, so that one which is never
 * answered cannot keep the device offline.  */
static np_status check_alive(np_device *device) {
    struct instrument *self = device->state;
    for (size_t tried = 0; tried < self->query_count; tried++) {
        struct query *query = &self->queries[self->next_alive_check];
        bool must_answer = query != self->unasked || self->stream;
        np_status status = must_answer ? read_group(device, query->group) : NP_IDLE;
        if (status == NP_OK || status == NP_REFUSED || status == NP_BUSY) {
            return NP_OK;
        }
        self->next_alive_check = (self->next_alive_check + 1) % self->query_count;
        if (status != NP_IDLE) {
            return status;
        }
    }
    return NP_OK;
}

static np_status identify(np_device *device) {
    struct instrument *self = device->state;
    self->sends_other_lines = false;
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
    NP_TRY(check_alive(device));
    /* The instrument may have been switched on in between, and is not to pass for another one. */
    return result.missed ? send_startup(device, &result) : NP_OK;
}

/* ---- Writing -------------------------------------------------------------------------------- */

static bool carries(const struct instrument *self, const struct conversation *write,
                    const struct point_spec *own, const struct query *query) {
    for (size_t step = 0; step < write->count; step++) {
        const struct pattern *send = write->steps[step].send;
        for (size_t i = 0; send && i < send->count; i++) {
            const struct point_spec *spec = &self->specs[send->tokens[i].point];
            if (send->tokens[i].kind > TOKEN_NAMED && spec->query == query &&
                (spec != own || own->shares_word)) {
                return true;
            }
        }
    }
    return false;
}

static np_status write_point(np_device *device, const np_point *point, np_value value) {
    const struct instrument *self = device->state;
    struct point_spec *spec = &self->specs[point->id];
    struct conversation *write = &spec->write;
    if (spec->state_writes) {
        int state = point->type == NP_BOOLEAN ? value.on : value.choice;
        write = spec->state_writes[state].count > 0 ? &spec->state_writes[state] : write;
    }
    for (size_t i = 0; i < self->query_count; i++) {
        if (carries(self, write, spec, &self->queries[i])) {
            NP_TRY(reading_take(device, &self->queries[i]));
        }
    }
    struct due due = {
        .wanted = {&spec->write_expect, spec->write_expect ? 1 : 0},
        .timeout_ms = spec->write_timeout_ms,
    };
    struct answer answer;
    return conversation_hold(device, write, &(struct written){spec, value}, due, &answer);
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
