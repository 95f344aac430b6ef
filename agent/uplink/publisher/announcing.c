#include "agent/uplink/publisher/announcing.h"

#include "agent/system/log.h"
#include "topics/claim.h"

#include <stdlib.h>
#include <string.h>

/* Home Assistant keeps this birth topic when only its discovery prefix is changed. */
static const char usual_birth_topic[] = "homeassistant/status";
/* The answer to a birth is delayed at random, or all agents would answer at once. */
static const uint32_t birth_spread_us = SECOND_US;
/* How long Home Assistant is given to subscribe to a new entity's topics. */
static const int64_t republish_after_us = 2 * SECOND_US;
static const int64_t echo_within_us = 10 * SECOND_US;

void announcing_init(struct announcing *announcing, struct broker *broker) {
    const struct broker_settings *settings = &broker->settings;
    *announcing = (struct announcing){
        .broker = broker,
        .discovery = {.space = &broker->space,
                      .prefix = settings->discovery ? settings->discovery_prefix : NULL,
                      .commands = settings->commands},
        .republish_us = NEVER,
        .cleanup = {.broker = broker, .discovery = &announcing->discovery},
    };
    text_printf(&announcing->birth_topic, "%s/status", settings->discovery_prefix);
}

void announcing_free(struct announcing *announcing) {
    cleanup_free(&announcing->cleanup);
    text_free(&announcing->birth_topic);
}

void announcing_repeat(struct announcing *announcing, struct device_entry *device) {
    const struct broker *broker = announcing->broker;
    announcing->finished = 0;
    if (device) {
        device->published[broker->slot].discovery_cursor = 0;
        device->published[broker->slot].in_doubt &= !device->answered;
        return;
    }
    for (size_t i = 0; i < broker->shared->devices.count; i++) {
        struct published *published = &broker->shared->devices.list[i].published[broker->slot];
        published->discovery_cursor = 0;
        published->claimed = false;
    }
    announcing->agent_cursor = 0;
    announcing->birth_us = NEVER;
}

void announcing_connected(struct announcing *announcing, bool retains) {
    announcing->subscriptions = 0;
    announcing->republish_us = NEVER;
    announcing->echo_us = announcing->echo_us == NEVER ? NEVER : 0;
    announcing_repeat(announcing, NULL);
    cleanup_connected(&announcing->cleanup, retains);
}

/* NULL beyond the last. */
static const char *birth_topic(const struct announcing *announcing, size_t index) {
    const char *topics[] = {announcing->birth_topic.chars, usual_birth_topic};
    size_t count = strcmp(topics[0], topics[1]) == 0 ? 1 : 2;
    return announcing->discovery.prefix && index < count ? topics[index] : NULL;
}

static bool is_birth(const struct announcing *announcing, const struct incoming *message) {
    static const char online[] = "online";
    const char *topic;
    for (size_t i = 0; (topic = birth_topic(announcing, i)); i++) {
        if (strcmp(message->topic, topic) == 0) {
            return message->length == strlen(online) &&
                   memcmp(message->payload, online, message->length) == 0;
        }
    }
    return false;
}

/* A retained birth is ignored, since all is announced on connecting. */
void announcing_received(struct announcing *announcing, const struct mqtt_message *message) {
    if (cleanup_inspect(&announcing->cleanup, message)) {
        announcing->echo_us = NEVER;
    } else if (!message->retained && announcing->birth_us == NEVER &&
               is_birth(announcing, &message->content)) {
        announcing->birth_us = monotonic_us() + arc4random_uniform(birth_spread_us);
    }
}

/* Mosquitto's `acl_file` grants every subscription, and then withholds the messages. Permissions
 * that name single topics may withhold the claims and yet pass commands, so this only warns. */
static void check_echo(struct announcing *announcing, int64_t now_us, int64_t *again_us) {
    const struct broker *broker = announcing->broker;
    if (announcing->echo_us > now_us) {
        *again_us = earlier(*again_us, announcing->echo_us);
    } else if (announcing->echo_us != 0 && broker->settings.commands) {
        announcing->echo_us = NEVER;
        log_warning(
            "broker %s: it withholds messages to which the agent has subscribed, so commands "
            "may not arrive; let this login read %s/#",
            broker->settings.name, broker->space.base);
    }
}

static bool next_of_device(struct announcing *announcing, const struct device_entry *device,
                           int64_t now_us, struct packet *packet) {
    struct published *published = &device->published[announcing->broker->slot];
    if (!published->claimed && announcing->cleanup.replays) {
        published->claimed = true;
        announcing->echo_us = announcing->echo_us ? announcing->echo_us : now_us + echo_within_us;
        claim_make(&announcing->broker->space, device->name, &packet->message);
        return true;
    }
    return announcing->discovery.prefix && device->answered &&
           discovery_next(&announcing->discovery, device->schema, &published->discovery_cursor,
                          &packet->message);
}

static bool next_announcement(struct announcing *announcing, int64_t now_us,
                              struct packet *packet) {
    const struct devices *devices = &announcing->broker->shared->devices;
    if (announcing->discovery.prefix &&
        discovery_next_of_agent(&announcing->discovery, &announcing->agent_cursor,
                                &packet->message)) {
        return true;
    }
    for (; announcing->finished < devices->count; announcing->finished++) {
        if (next_of_device(announcing, &devices->list[announcing->finished], now_us, packet)) {
            return true;
        }
    }
    return false;
}

bool announcing_next(struct announcing *announcing, int64_t now_us, struct packet *packet,
                     int64_t *again_us) {
    const char *birth = birth_topic(announcing, announcing->subscriptions);
    if (birth) {
        announcing->subscriptions++;
        text_append(&packet->message.topic, birth);
        packet->type = PACKET_SUBSCRIBE;
        packet->qos = 0;
        return true;
    }
    if (announcing->birth_us <= now_us) {
        announcing_repeat(announcing, NULL);
    }
    if (cleanup_next_stale(&announcing->cleanup, now_us, packet)) {
        return true;
    }
    if (next_announcement(announcing, now_us, packet)) {
        /* Without retained messages, a new entity has missed its availability. */
        announcing->republish_us =
            announcing->cleanup.retains ? NEVER : now_us + republish_after_us;
        return true;
    }
    check_echo(announcing, now_us, again_us);
    *again_us = earlier(*again_us, earlier(announcing->birth_us, announcing->republish_us));
    return cleanup_next(&announcing->cleanup, now_us, packet, again_us);
}
