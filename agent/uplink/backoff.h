/* Keeps what a broker refuses from holding up the rest. Nothing is given up: it only waits.
 *
 * MQTT 3.1.1 has no way to refuse a packet but to hang up. So after a lost connection, the packets
 * that were in flight, and the next on each of their topics, are sent alone. If the connection ends
 * while one is alone in flight, it counts as refused.
 *
 * Each topic has two delays, which double with each refusal: one for packets that have been refused
 * before, and one for new ones. Thus a forbidden topic is seldom tried, while one bad message does
 * not close a good topic. */
#ifndef AGENT_UPLINK_BACKOFF_H
#define AGENT_UPLINK_BACKOFF_H

#include "agent/uplink/packet.h"

enum { BACKOFF_PACKETS = 256 };

/* A zeroed one is empty. */
struct backoff {
    struct topic_backoff *topics;
    size_t topic_count;
    struct failed_packet {
        uint32_t hash; /* 0: none. */
        bool refused;
    } packets[BACKOFF_PACKETS]; /* A ring. */
    size_t packet_count;
};

/* Returns the time before which the packet must not be sent. Sets its `alone`. */
int64_t backoff_check(struct backoff *backoff, struct packet *packet, int64_t now_us);

void backoff_accepted(struct backoff *backoff, const struct packet *packet);
/* It was in flight when the connection ended. */
void backoff_lost(struct backoff *backoff, const struct packet *packet, int64_t now_us);
/* `cause` is a constant, or NULL if the broker hung up. Returns when to try again. If the topic is
 * now taken to be refused and was not before, appends a sentence to `warning`. */
int64_t backoff_refused(struct backoff *backoff, const struct packet *packet, const char *cause,
                        int64_t now_us, struct text *warning);

/* Appends a sentence if something that is not optional is being refused. */
void backoff_describe(const struct backoff *backoff, int64_t now_us, struct text *fault);
void backoff_free(struct backoff *backoff);

#endif
