/* One device as the wire knows it: how it wants to be asked, and how it has answered. */
#ifndef AGENT_WIRE_PEER_H
#define AGENT_WIRE_PEER_H

#include "agent/wire/wire.h"

/* Evidence that the device misses requests which closely follow a reply. */
struct gap_evidence {
    int score;
    /* The requests that went unanswered since the last reply. */
    enum { MISSED_NONE, MISSED_ONE_AFTER_SHORT_PAUSE, MISSED_OTHERWISE } missed;
    int64_t missed_quiet_us; /* The length of that short pause. */
    bool reported;
};

enum { REQUEST_BUCKETS = 128 };

struct peer {
    const char *name;
    const struct line *line;
    int64_t timeout_us, gap_us, connect_delay_us;
    bool keep_connection;
    bool echo;
    bool addressed; /* Its replies cannot be taken for another device's. */
    bool scanning;  /* A scan takes no values, so it waits out no late reply and logs nothing. */

    int64_t late_until_us; /* The reply to its last request may come until then. */
    int64_t held_until_us; /* The same, once that reply has failed to come in time. */
    int64_t gap_ends_us;   /* After its own last exchange; other devices may be asked meanwhile. */
    int64_t latency_us;    /* The longest recent time until a reply began; 0 at first. */
    bool echo_seen;        /* The adapter echoes, though `echo` is not set. */
    bool echo_reported, mismatch_reported;
    struct gap_evidence gap_evidence;
    /* The length of the shortest reply so far, or 0, by a hash of the request. */
    uint8_t shortest_reply[REQUEST_BUCKETS];

    /* Read by other threads. */
    _Atomic uint64_t exchanges, timeouts, bad_frames;
    _Atomic int64_t reply_us; /* From the start of a request to its reply; a moving average. */
};

/* When this device may be asked: after late replies, its gap and its connect delay. */
int64_t peer_free_at(const struct wire *wire, const struct peer *peer);

/* Both record the outcome of a request that followed `quiet_us` of silence on the line. The reply's
 * times count from the start of the request. */
void peer_note_reply(struct peer *peer, int64_t quiet_us, int64_t first_byte_us,
                     int64_t last_byte_us);
void peer_note_silence(struct peer *peer, int64_t quiet_us);

#endif
