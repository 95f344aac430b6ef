#include "agent/uplink/backoff.h"

#include "agent/system/clock.h"
#include "core/base/hash.h"

#include <stdlib.h>
#include <string.h>

enum { MAX_TOPICS = 1024 };

/* After a hang-up on a SUBSCRIBE, Paho holds up the next connection for 10 s. After one on an
 * UNSUBSCRIBE, version 1.3.14 does so for up to 31 s. The delay must outlast that. */
static const int64_t shortest_after_hang_up_us[] = {
    [PACKET_PUBLISH] = SECOND_US,
    [PACKET_SUBSCRIBE] = 30 * SECOND_US,
    [PACKET_UNSUBSCRIBE] = 60 * SECOND_US,
};
static const int64_t longest_us = 30 * SECOND_US;
static const int64_t longest_after_hang_up_us = 600 * SECOND_US; /* Each try costs a connection. */
static const int64_t longest_if_optional_us = 3600 * SECOND_US;
/* A topic on which nothing has been tried again by then has nothing left to send. */
static const int64_t forgotten_after_us = 60 * SECOND_US;

struct topic_backoff {
    char *name;
    struct delay {
        int64_t length_us, until_us;
    } new, again;
    bool send_alone;
    bool optional;
    struct text sentence; /* Empty until it is certain that the broker refuses the topic. */
};

static const char *name_of(const struct packet *packet) {
    if (packet->for_commands) {
        return "the subscriptions for commands";
    }
    return packet->family ? packet->family : packet->message.topic.chars;
}

static struct topic_backoff *find_topic(const struct backoff *backoff,
                                        const struct packet *packet) {
    for (size_t i = 0; i < backoff->topic_count; i++) {
        if (strcmp(backoff->topics[i].name, name_of(packet)) == 0) {
            return &backoff->topics[i];
        }
    }
    return NULL;
}

static void forget_topic(struct backoff *backoff, struct topic_backoff *topic) {
    free(topic->name);
    text_free(&topic->sentence);
    *topic = backoff->topics[--backoff->topic_count];
}

static bool is_forgotten(const struct topic_backoff *topic, int64_t now_us) {
    return now_us > later(topic->new.until_us, topic->again.until_us) + forgotten_after_us;
}

static struct topic_backoff *add_topic(struct backoff *backoff, const struct packet *packet,
                                       int64_t now_us) {
    struct topic_backoff *topic = find_topic(backoff, packet);
    if (!topic) {
        if (backoff->topic_count == MAX_TOPICS) {
            forget_topic(backoff, backoff->topics);
        }
        backoff->topics = xrealloc(backoff->topics, backoff->topic_count + 1, sizeof *topic);
        topic = &backoff->topics[backoff->topic_count++];
        *topic = (struct topic_backoff){
            .name = xstrdup(name_of(packet)), .new.until_us = now_us, .optional = packet->optional};
    }
    return topic;
}

/* An entry is known by its record, since a dialect may number and date each attempt anew. */
static uint32_t hash_of(const struct packet *packet) {
    const struct message *message = &packet->message;
    uint64_t hash = hash_bytes(HASH_START, message->topic.chars, message->topic.length);
    if (packet->entry) {
        const struct record *record = packet->entry->record;
        hash = hash_bytes(hash, &record->monotonic_us, sizeof record->monotonic_us);
        hash = hash_bytes(hash, record->members, strlen(record->members));
    } else {
        hash = hash_bytes(hash, message->payload.chars, message->payload.length);
    }
    return (uint32_t)(hash >> 32) | 1;
}

static struct failed_packet *find_packet(struct backoff *backoff, const struct packet *packet) {
    uint32_t hash = backoff->packet_count > 0 ? hash_of(packet) : 0;
    for (size_t i = 0; i < backoff->packet_count && i < BACKOFF_PACKETS; i++) {
        if (backoff->packets[i].hash == hash) {
            return &backoff->packets[i];
        }
    }
    return NULL;
}

static struct failed_packet *add_packet(struct backoff *backoff, const struct packet *packet) {
    struct failed_packet *known = find_packet(backoff, packet);
    if (!known) {
        known = &backoff->packets[backoff->packet_count++ % BACKOFF_PACKETS];
        *known = (struct failed_packet){.hash = hash_of(packet)};
    }
    return known;
}

int64_t backoff_check(struct backoff *backoff, struct packet *packet, int64_t now_us) {
    const struct failed_packet *known = find_packet(backoff, packet);
    struct topic_backoff *topic = find_topic(backoff, packet);
    if (topic && is_forgotten(topic, now_us)) {
        forget_topic(backoff, topic);
        topic = NULL;
    }
    packet->alone = known || (topic && topic->send_alone);
    if (!topic) {
        return 0;
    }
    return known && known->refused ? topic->again.until_us : topic->new.until_us;
}

void backoff_accepted(struct backoff *backoff, const struct packet *packet) {
    struct failed_packet *known = packet->alone ? find_packet(backoff, packet) : NULL;
    struct topic_backoff *topic = find_topic(backoff, packet);
    if (topic && (topic->again.length_us == 0 || (known && known->refused))) {
        forget_topic(backoff, topic);
    } else if (topic) {
        topic->new = (struct delay){0};
        topic->send_alone = false;
    }
    if (known) {
        known->hash = 0;
    }
}

void backoff_lost(struct backoff *backoff, const struct packet *packet, int64_t now_us) {
    add_packet(backoff, packet);
    add_topic(backoff, packet, now_us)->send_alone = true;
}

static void describe(const struct packet *packet, const char *cause, struct text *sentence) {
    static const char *const subjects[] = {[PACKET_PUBLISH] = "messages on",
                                           [PACKET_SUBSCRIBE] = "the subscription to",
                                           [PACKET_UNSUBSCRIBE] = "the heartbeat on"};
    text_clear(sentence);
    text_printf(sentence, "it %s %s %s: %s%s", cause ? "refuses" : "hangs up on",
                subjects[packet->type],
                packet->family ? packet->family : packet->message.topic.chars,
                cause ? cause : "check its permissions and its limit on size",
                packet->for_commands ? "; allow it, or set `commands = false`" : "");
}

int64_t backoff_refused(struct backoff *backoff, const struct packet *packet, const char *cause,
                        int64_t now_us, struct text *warning) {
    struct failed_packet *known = add_packet(backoff, packet);
    struct topic_backoff *topic = add_topic(backoff, packet, now_us);
    struct delay *delay = known->refused ? &topic->again : &topic->new;
    /* A first hang-up is not reported, since the network may have caused it. */
    if (cause || known->refused || delay->length_us > 0) {
        bool is_first = topic->sentence.length == 0;
        describe(packet, cause, &topic->sentence);
        text_append(warning, is_first ? topic->sentence.chars : "");
    }
    /* Packets that were in flight together count once. */
    if (now_us >= delay->until_us) {
        int64_t least_us = cause ? SECOND_US : shortest_after_hang_up_us[packet->type];
        int64_t limit_us = cause ? longest_us : longest_after_hang_up_us;
        delay->length_us = earlier(later(2 * delay->length_us, least_us),
                                   packet->optional ? longest_if_optional_us : limit_us);
        delay->until_us = now_us + delay->length_us;
    }
    if (packet->type != PACKET_PUBLISH) { /* A filter is always the same packet. */
        topic->again.until_us = later(topic->again.until_us, delay->until_us);
    }
    topic->send_alone |= !known->refused;
    known->refused = true;
    return delay->until_us;
}

void backoff_describe(const struct backoff *backoff, int64_t now_us, struct text *fault) {
    for (size_t i = 0; i < backoff->topic_count; i++) {
        const struct topic_backoff *topic = &backoff->topics[i];
        if (topic->sentence.length > 0 && !topic->optional && !is_forgotten(topic, now_us)) {
            text_append(fault, topic->sentence.chars);
            return;
        }
    }
}

void backoff_free(struct backoff *backoff) {
    while (backoff->topic_count > 0) {
        forget_topic(backoff, backoff->topics);
    }
    free(backoff->topics);
}
