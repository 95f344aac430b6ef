#include "codecs/text/conversation.h"

#include "codecs/common/bytes.h"

#include <string.h>

/* No instrument pauses this long inside what it has to say. */
enum { END_OF_OUTPUT_MS = 100 };

/* ---- Receiving ------------------------------------------------------------------------------ */

/* The agent knows only that bytes came. A line of text among them tells the user more. */
static np_status explain_passed_over(np_device *device, const struct reply_filter *filter,
                                     bool was_asked, np_status status) {
    struct slice line = {filter->passed_over->bytes, filter->passed_over->length};
    char explanation[REPLY_EXPLANATION_SIZE];
    if (status != (was_asked ? NP_BAD_REPLY : NP_TIMEOUT) || line.length == 0 ||
        filter->wanted.count == 0) {
        return status;
    }
    return np_fail(device, status, "%s",
                   reply_explain(filter->instrument, filter->wanted, reply_judge_line(filter, line),
                                 explanation));
}

static np_status receive(np_device *device, np_exchange exchange, struct due due,
                         struct answer *answer) {
    struct reply_filter filter = {
        .instrument = device->state,
        .wanted = due.wanted,
        .is_reading = due.is_reading,
        .takes_other_lines = due.takes_other_lines,
        .passed_over = &answer->passed_over,
    };
    exchange.match = reply_match;
    exchange.context = &filter;
    exchange.reply = (uint8_t *)answer->taken.bytes;
    exchange.reply_capacity = sizeof answer->taken.bytes;
    exchange.timeout_ms = due.timeout_ms;
    exchange.baud = due.baud;
    /* What comes before a telegram is the tail of the last one, and no reason to stop waiting. */
    exchange.silence_ms = due.is_telegram ? 0 : reply_silence_ms(&filter, device->character_us);
    answer->reply = (struct reply){.kind = REPLY_NONE, .text = slice_of("")};
    answer->passed_over.length = 0;
    np_status status = np_transact(device, &exchange);
    NP_TRY(explain_passed_over(device, &filter, exchange.request_length > 0, status));
    answer->taken.length = exchange.reply_length;
    answer->reply = reply_judge(&filter, (struct slice){answer->taken.bytes, answer->taken.length});
    return NP_OK;
}

np_status conversation_listen(np_device *device, struct due due, struct answer *answer) {
    return receive(device, (np_exchange){0}, due, answer);
}

static np_match match_until_silence(const uint8_t *bytes, size_t length, const void *context) {
    (void)length, (void)context;
    return is_line_break((char)bytes[0]) ? (np_match){NP_MATCH_SKIP, 1}
                                         : (np_match){NP_MATCH_MORE, 0};
}

/* Drops what the instrument still says, which would otherwise answer the next request. NP_TIMEOUT
 * if it says nothing within `timeout_ms`. */
static np_status discard_rest(np_device *device, int timeout_ms, unsigned baud) {
    uint8_t rest[FRAME_MAX_LENGTH];
    np_exchange exchange = {
        .match = match_until_silence,
        .reply = rest,
        .reply_capacity = sizeof rest,
        .timeout_ms = timeout_ms,
        .silence_ms = END_OF_OUTPUT_MS + (int)(device->character_us / 250),
        .baud = baud,
    };
    return np_transact(device, &exchange);
}

/* A line that does not match is either the reply or something said before it. Only waiting tells,
 * and without it the true reply would become the answer to the next request. */
static np_status await_true_reply(np_device *device, struct due due, struct answer *answer) {
    struct instrument *self = device->state;
    struct answer later;
    due.takes_other_lines = false;
    np_status status = conversation_listen(device, due, &later);
    if (status != NP_OK || later.reply.kind > REPLY_ERROR) {
        return status == NP_ABORTED ? status : NP_OK;
    }
    self->sends_other_lines = true;
    *answer = later;
    answer->reply.text.text = answer->taken.bytes + (later.reply.text.text - later.taken.bytes);
    return NP_OK;
}

/* Some instruments send more after an error, such as its code. So a whole timeout is waited, until
 * it is known that this error comes alone in this conversation. */
static np_status conclude_error(np_device *device, struct conversation *conversation, unsigned baud,
                                struct reply reply) {
    const struct instrument *self = device->state;
    const struct error_reply *error = reply.error;
    if (!self->stream) {
        np_status rest =
            discard_rest(device, conversation->lone_error == error ? END_OF_OUTPUT_MS : 0, baud);
        NP_TRY(rest == NP_ABORTED ? rest : NP_OK);
        conversation->lone_error = rest == NP_OK ? NULL : error;
    }
    char quoted[SLICE_QUOTE_SIZE];
    return np_fail(device, error->is_busy ? NP_BUSY : NP_REFUSED, "the instrument answered %s%s%s",
                   slice_quote(reply.text, quoted), error->meaning ? ": " : "",
                   error->meaning ? error->meaning : "");
}

/* ---- Steps ---------------------------------------------------------------------------------- */

static np_status take_reply(np_device *device, struct conversation *conversation,
                            np_exchange exchange, struct due due, struct answer *answer) {
    const struct instrument *self = device->state;
    due.takes_other_lines = !self->sends_other_lines && !self->unasked;
    np_status status = receive(device, exchange, due, answer);
    if (status == NP_TIMEOUT && exchange.request_length == 0) {
        /* The agent waits out a late reply only where it has sent the request itself. */
        NP_TRY(discard_rest(device, 0, due.baud) == NP_ABORTED ? NP_ABORTED : NP_OK);
        return np_fail(device, NP_TIMEOUT, "the rest of the reply did not come");
    }
    NP_TRY(status);
    if (answer->reply.kind > REPLY_ERROR) {
        NP_TRY(await_true_reply(device, due, answer));
    }
    if (answer->reply.kind == REPLY_ERROR) {
        return conclude_error(device, conversation, due.baud, answer->reply);
    }
    char explanation[REPLY_EXPLANATION_SIZE];
    return answer->reply.kind == REPLY_WANTED
               ? NP_OK
               : np_fail(device, NP_BAD_REPLY, "%s",
                         reply_explain(self, due.wanted, answer->reply, explanation));
}

/* The instrument needs time for a command that it does not answer, and may still object to it. */
static np_status pause_after_command(np_device *device, struct conversation *conversation,
                                     unsigned baud, struct answer *answer) {
    const struct instrument *self = device->state;
    if (self->write_pause_ms == 0) {
        return NP_OK;
    }
    if (self->error_count == 0) {
        return device->host->pause(device, (unsigned)self->write_pause_ms);
    }
    struct due nothing = {.timeout_ms = self->write_pause_ms, .baud = baud};
    np_status status = conversation_listen(device, nothing, answer);
    if (status == NP_OK && answer->reply.kind == REPLY_ERROR) {
        return conclude_error(device, conversation, baud, answer->reply);
    }
    return status == NP_ABORTED ? status : NP_OK;
}

/* Some instruments acknowledge a command by repeating it. */
static bool may_be_repeated(struct due due, const struct request *request) {
    struct match match;
    return !due.is_reading && due.wanted.count > 0 &&
           pattern_opening(due.wanted.patterns[0]).length > 0 &&
           match_line(due.wanted.patterns[0],
                      (struct slice){request->frame.bytes, request->text_length}, &match);
}

static np_status take_step(np_device *device, struct conversation *conversation,
                           const struct step *step, const struct written *written, struct due due,
                           struct answer *answer) {
    const struct instrument *self = device->state;
    due.baud = step->reply_baud;
    if (!step->send) {
        return take_reply(device, conversation, (np_exchange){0}, due, answer);
    }
    struct request request;
    NP_TRY(request_build(device, step->send, written, &request));
    np_exchange exchange = {
        .request = request.frame.bytes,
        .request_length = request.frame.length,
        .gap_us = self->gap_us,
        .query = !written,
        .mirrored = may_be_repeated(due, &request),
        .baud = step->send_baud,
    };
    if (due.wanted.count > 0 && step->send_baud == step->reply_baud) {
        return take_reply(device, conversation, exchange, due, answer);
    }
    NP_TRY(np_transact(device, &exchange));
    return due.wanted.count > 0 ? take_reply(device, conversation, (np_exchange){0}, due, answer)
                                : pause_after_command(device, conversation, due.baud, answer);
}

/* Nothing is sent unless all of it can be. */
static np_status check_requests(np_device *device, const struct conversation *conversation,
                                const struct written *written) {
    for (size_t i = 1; i < conversation->count; i++) {
        struct request request;
        if (conversation->steps[i].send) {
            NP_TRY(request_build(device, conversation->steps[i].send, written, &request));
        }
    }
    return NP_OK;
}

static bool sends_from(const struct conversation *conversation, size_t first) {
    while (first < conversation->count && !conversation->steps[first].send) {
        first++;
    }
    return first < conversation->count;
}

/* If one step of a write may have been carried out and a later one was not, a read could show a
 * value that is not in force. */
static np_status judge_write_step(np_status status, const struct conversation *conversation,
                                  size_t index) {
    bool may_have_begun = index > 0 || np_is_unanswered(status) || status == NP_ABORTED;
    if (status == NP_OK || !may_have_begun) {
        return status;
    }
    if (sends_from(conversation, index > 0 ? index : 1)) {
        return NP_INCOMPLETE;
    }
    return status == NP_BUSY ? NP_REFUSED : status;
}

np_status conversation_hold(np_device *device, struct conversation *conversation,
                            const struct written *written, struct due due, struct answer *answer) {
    answer->reply = (struct reply){.kind = REPLY_NONE, .text = slice_of("")};
    NP_TRY(check_requests(device, conversation, written));
    /* The reply that is due answers the last step, or follows the one that this step expects. */
    const struct step *last = &conversation->steps[conversation->count - 1];
    struct step listen = {.reply_baud = last->reply_baud};
    size_t count = conversation->count + (last->expect && due.wanted.count > 0);
    for (size_t i = 0; i < count; i++) {
        const struct step *step = i < conversation->count ? &conversation->steps[i] : &listen;
        const struct pattern *expect = step->expect;
        struct due own = {.wanted = {&expect, expect ? 1 : 0}, .timeout_ms = due.timeout_ms};
        np_status status = take_step(device, conversation, step, written,
                                     i + 1 == count && !expect ? due : own, answer);
        NP_TRY(written ? judge_write_step(status, conversation, i) : status);
    }
    return NP_OK;
}
