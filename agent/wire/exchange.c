#include "agent/wire/exchange.h"

#include "agent/system/log.h"
#include "agent/wire/reply.h"
#include "agent/wire/request.h"

/* A reply may come twice the timeout after the timeout, and an adapter holds it a little longer. */
enum { LATE_TIMEOUTS = 2 };
enum { MAX_ATTEMPTS = 4 };
/* A USB adapter may begin to send this much after it has taken the bytes. */
static const int64_t adapter_start_us = 2 * MILLISECOND_US;

static int64_t latest_reply_us(int64_t timeout_us) {
    return (1 + LATE_TIMEOUTS) * timeout_us + ADAPTER_DELAY_US;
}

np_status exchange_pause(struct conversation *conversation, unsigned milliseconds) {
    return conversation_pass_time(conversation, monotonic_us() + milliseconds * MILLISECOND_US);
}

void exchange_distrust(struct wire *wire, struct peer *peer) {
    if (peer->scanning) {
        return;
    }
    int64_t *others = peer->addressed ? &wire->unaddressed_held_until_us : &wire->held_until_us;
    *others = later(*others, peer->late_until_us);
    peer->held_until_us = peer->late_until_us;
}

void exchange_admit(struct wire *wire, struct peer *peer) {
    wire->connection.ends_when_idle = false; /* Until a device asks for that again. */
    peer->held_until_us = later(peer->held_until_us, wire->unaddressed_held_until_us);
}

void exchange_expect_stray_reply(struct wire *wire, struct peer *peer) {
    peer->late_until_us = monotonic_us() + latest_reply_us(peer->timeout_us);
    exchange_distrust(wire, peer);
}

static void reconnect(struct wire *wire, const struct peer *peer, bool outlasts_stop) {
    wire_reconnect(wire, outlasts_stop);
    wire_keep_connection(wire, peer_free_at(wire, peer));
}

void exchange_reconnect(struct wire *wire, const struct peer *peer) {
    reconnect(wire, peer, false);
}

/* Leaves the port connected, and set to `line`. */
static np_status prepare_port(struct conversation *conversation, const struct line *line) {
    struct wire *wire = conversation->wire;
    if (wire_is_disconnected(wire)) {
        reconnect(wire, conversation->peer, conversation->committed);
    }
    if (wire_is_disconnected(wire)) {
        return conversation_aborted(conversation);
    }
    if (!line_equal(&wire->port.line, line) && wire->port.line.baud > 0) {
        NP_TRY(conversation_pass_time(conversation, wire->quiet_since_us + adapter_start_us));
    }
    if (!wire_is_open(wire)) {
        return conversation_aborted(conversation);
    }
    /* An instrument that is powered by a lowered DTR or RTS starts only now, and so does its
     * `connect_delay`. */
    if (wire->port.line.baud == 0 && (line->dtr == SIGNAL_OFF || line->rts == SIGNAL_OFF)) {
        wire->connection.since_us = monotonic_us();
    }
    wire->connection.used = true;
    /* A Modbus TCP server hangs up on every other protocol's probe. */
    if (conversation->peer->scanning) {
        wire->connection.failures = 0;
    }
    text_clear(conversation->error);
    return port_configure(&wire->port, line, conversation->error) ? NP_OK : NP_TIMEOUT;
}

static np_status ask(struct attempt *attempt) {
    struct conversation *conversation = attempt->conversation;
    NP_TRY(request_send(attempt));
    if (attempt->exchange->match) {
        int64_t latest_us = latest_reply_us(attempt->timeout_us);
        attempt->peer->late_until_us = attempt->sent_us + latest_us;
        attempt->timeout_us = conversation->consuming ? latest_us : attempt->timeout_us;
    }
    conversation->reply_due = true;
    np_status status = reply_receive(attempt);
    conversation->reply_due = false;
    return status;
}

static bool may_have_arrived(const struct attempt *attempt) {
    return attempt->started_us > 0 &&
           attempt->wire->port.undelivered < attempt->exchange->request_length;
}

static bool deserves_another_attempt(const struct attempt *attempt, np_status status) {
    return np_is_unanswered(status) && (attempt->crossed || wire_is_disconnected(attempt->wire)) &&
           (attempt_is_repeatable(attempt) || !may_have_arrived(attempt));
}

static np_status ask_with_retries(const struct attempt *blank, const struct line *line) {
    struct conversation *conversation = blank->conversation;
    struct wire *wire = blank->wire;
    bool was_committed = conversation->committed;
    bool arrived = false;
    bool old_reply_due = false; /* A serial server hands a late reply to its next connection. */
    np_status status = NP_OK;
    for (int count = 0; count < MAX_ATTEMPTS; count++) {
        struct attempt attempt = *blank;
        status = prepare_port(conversation, line);
        if (status == NP_OK) {
            status = ask(&attempt);
        }
        arrived |= may_have_arrived(&attempt);
        conversation->committed &= was_committed || arrived;
        if (!deserves_another_attempt(&attempt, status)) {
            break;
        }
        old_reply_due |= !attempt.crossed && may_have_arrived(&attempt);
    }
    if (status != NP_OK && arrived) {
        exchange_distrust(wire, blank->peer);
    } else if (old_reply_due) {
        wire->unasked.replies_due = 1;
    }
    return status;
}

/* A setting that is not in force may be harmless, so it is logged once and named in failures. */
static void report_mismatch(struct conversation *conversation, np_status status) {
    struct peer *peer = conversation->peer;
    struct text mismatch = {0};
    if (port_describe_mismatch(&conversation->wire->port, &mismatch)) {
        if (!peer->mismatch_reported && !peer->scanning) {
            log_warning("%s: %s", peer->name, mismatch.chars);
        }
        peer->mismatch_reported = true;
        if (np_is_unanswered(status)) {
            text_printf(conversation->error, "; %s", mismatch.chars);
        }
    }
    text_free(&mismatch);
}

np_status exchange_run(struct conversation *conversation, np_exchange *exchange) {
    struct wire *wire = conversation->wire;
    struct peer *peer = conversation->peer;
    struct line line = *peer->line;
    line.baud = exchange->baud ? exchange->baud : line.baud;
    struct attempt attempt = {
        .conversation = conversation,
        .wire = wire,
        .peer = peer,
        .exchange = exchange,
        .timeout_us = exchange->timeout_ms ? later(exchange->timeout_ms, 0) * MILLISECOND_US
                                           : peer->timeout_us,
        .character_us = line_character_us(&line),
    };
    exchange->reply_length = 0;
    np_status status = NP_OK;
    if (exchange->request_length > 0) {
        status = ask_with_retries(&attempt, &line);
        peer->gap_ends_us = peer->gap_us ? wire->quiet_since_us + peer->gap_us : 0;
        wire->connection.ends_when_idle |= !peer->keep_connection;
        /* A server may keep one protocol's probe in its buffer, where it spoils the next. */
        if (peer->scanning && np_is_unanswered(status) && wire->port.kind == PORT_TCP) {
            wire_disconnect(wire);
        }
    } else {
        NP_TRY(prepare_port(conversation, &line));
        attempt.sent_us = monotonic_us();
        status = exchange->match ? reply_collect(&attempt) : NP_OK;
    }
    wire_keep_connection(wire, later(monotonic_us(), peer_free_at(wire, peer)));
    report_mismatch(conversation, status);
    return status;
}
