#include "agent/wire/peer.h"

#include "agent/system/log.h"

/* The longest pause that devices are reported to need is 0.85 s. */
static const int64_t longest_needed_gap_us = SECOND_US;
static const int64_t jitter_us = 20 * MILLISECOND_US;
enum { LOWEST_SCORE = -6, CONVINCING_SCORE = 2 };

int64_t peer_free_at(const struct wire *wire, const struct peer *peer) {
    int64_t late_us = later(wire->held_until_us, peer->addressed ? peer->held_until_us
                                                                 : wire->unaddressed_held_until_us);
    int64_t awake_us =
        peer->connect_delay_us ? wire->connection.since_us + peer->connect_delay_us : 0;
    return later(late_us, later(peer->gap_ends_us, awake_us));
}

static void suggest_gap(const struct peer *peer) {
    log_warning("%s: requests that closely follow a reply go unanswered, while others are "
                "answered; %s",
                peer->name,
                peer->gap_us ? "raise `gap`"
                             : "set gap = 0.1, and raise it up to 1 if that is not enough");
}

/* A miss after a short pause, followed by an answer after a longer one, speaks for a gap. An
 * answer after a short pause speaks against it, so that random losses do not add up. */
static void weigh_answer(struct peer *peer, int64_t quiet_us) {
    struct gap_evidence *evidence = &peer->gap_evidence;
    if (quiet_us < later(evidence->missed_quiet_us, peer->gap_us) + jitter_us) {
        evidence->score -= evidence->score > LOWEST_SCORE;
    } else if (evidence->missed == MISSED_ONE_AFTER_SHORT_PAUSE && !evidence->reported &&
               ++evidence->score >= CONVINCING_SCORE) {
        evidence->reported = true;
        suggest_gap(peer);
    }
    evidence->missed = MISSED_NONE;
}

void peer_note_reply(struct peer *peer, int64_t quiet_us, int64_t first_byte_us,
                     int64_t last_byte_us) {
    int64_t average_us = peer->reply_us;
    peer->reply_us = average_us ? (7 * average_us + last_byte_us) / 8 : last_byte_us;
    peer->latency_us = later(first_byte_us, peer->latency_us - peer->latency_us / 8);
    if (!peer->scanning) {
        weigh_answer(peer, quiet_us);
    }
}

void peer_note_silence(struct peer *peer, int64_t quiet_us) {
    struct gap_evidence *evidence = &peer->gap_evidence;
    peer->timeouts++;
    if (evidence->missed == MISSED_NONE && quiet_us < longest_needed_gap_us) {
        evidence->missed_quiet_us = quiet_us;
        evidence->missed = MISSED_ONE_AFTER_SHORT_PAUSE;
    } else {
        evidence->missed = MISSED_OTHERWISE;
    }
}
