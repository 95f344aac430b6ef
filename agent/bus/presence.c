#include "agent/bus/presence.h"

#include "agent/bus/poll.h"
#include "agent/system/clock.h"
#include "agent/system/log.h"

#include <string.h>

void presence_go_offline(struct device *device, const char *reason) {
    if (device->presence != OFFLINE) {
        /* The loss of a port is logged once, by its bus. */
        if (wire_is_open(device->wire)) {
            log_warning("%s: offline: %s", device_name(device), reason);
        }
        device->probes = 0;
        device->probed_us = monotonic_us();
    }
    device->silences = 0;
    device_set_presence(device, OFFLINE, reason);
    struct text sentence = {0};
    text_printf(&sentence, "the device is offline: %s", reason);
    device_end_reads(device, sentence.chars);
    text_free(&sentence);
}

static void go_online(struct device *device) {
    const char *model = schema_identity(device->values.schema, "model");
    log_info("%s: online%s%s", device_name(device), model ? ": " : "", model ? model : "");
    device->silences = 0;
    device_publish_schema(device);
    device_set_presence(device, ONLINE, NULL);
    device->owes_reading = true;
    poll_restart(device);
}

/* ---- Asking whether it is there ------------------------------------------------------------- */

/* The group likeliest to answer, or NULL. Each failure counts against it, so others get a turn. */
static const struct group *likeliest_group(const struct device *device) {
    const struct group *best = NULL;
    for (size_t i = 0; i < device->values.group_count; i++) {
        const struct group *group = &device->values.groups[i];
        if (group->pace != PACE_CONSUMED &&
            (!best || group->failures < best->failures ||
             (group->failures == best->failures && group->answered_us > best->answered_us))) {
            best = group;
        }
    }
    return best;
}

static bool same_identity(const struct device *device, const struct call *call) {
    for (size_t i = 0; i < call->identity_count; i++) {
        const char *known = schema_identity(device->values.schema, call->identity[i].key);
        if (!known || strcmp(known, call->identity[i].text) != 0) {
            return false;
        }
    }
    return call->identity_count == device->identity_count;
}

static np_status identify(struct device *device, struct text *error) {
    struct instrument *instrument = device->instrument;
    struct call call;
    call_begin(&call, instrument, device->wire);
    np_status status = instrument->codec->identify(&instrument->device);
    call.redeclare = false;
    device_conclude(device, &call, status);
    if (status != NP_OK) {
        text_append(error, call_error(&call, status));
    } else {
        if (device->identified && !same_identity(device, &call)) {
            log_warning("%s: another instrument answers now", device_name(device));
            pthread_mutex_lock(&device->lock);
            queue_end_writes(&device->queue, "the instrument's identity has changed");
            pthread_mutex_unlock(&device->lock);
        }
        status = device_redeclare(device, call.identity, call.identity_count, error) ? NP_OK
                                                                                     : NP_INVALID;
        if (status == NP_OK) {
            device->identified = true;
            device->identity_count = call.identity_count;
        }
    }
    call_end(&call, instrument);
    return status;
}

static bool has_any_group_answered(const struct device *device) {
    for (size_t i = 0; i < device->values.group_count; i++) {
        if (device->values.groups[i].answered_us > 0) {
            return true;
        }
    }
    return false;
}

/* Until a group has answered, identity is all that the instrument is known to give. But asking for
 * it may reset what the codec remembers of a download. */
static np_status ask_what_has_answered(struct device *device, struct text *error) {
    if (device->instrument->codec->identify && !device->download &&
        !has_any_group_answered(device)) {
        NP_TRY(identify(device, error));
        device_publish_schema(device);
        return NP_OK;
    }
    const struct group *group = likeliest_group(device);
    np_status status = group ? device_read(device, group->id, error) : NP_IDLE;
    device->poll.has_news |= status == NP_OK;
    return status;
}

void presence_confirm(struct device *device) {
    struct text error = {0};
    if (!np_is_unanswered(ask_what_has_answered(device, &error))) {
        device->silences = 0;
    } else if (device->silences >= SILENCES_TO_OFFLINE) {
        presence_go_offline(device, text_string(&error));
    }
    text_free(&error);
}

/* Without an `identify`, any answer to any group will do, even a refusal. */
static np_status ask_any_group(struct device *device, struct text *error) {
    const struct group *group = likeliest_group(device);
    /* Mostly ask what last worked: in strict turns a dead point would delay the return. */
    for (size_t i = 0; group && device->probes % 3 != 2 && i < device->values.group_count; i++) {
        const struct group *other = &device->values.groups[i];
        if (other->pace != PACE_CONSUMED && other->answered_us > group->answered_us) {
            group = other;
        }
    }
    np_status status = group ? device_read(device, group->id, error) : NP_OK;
    return status == NP_REFUSED || status == NP_BUSY || status == NP_IDLE ? NP_OK : status;
}

void presence_probe(struct device *device) {
    values_forget_all(&device->values);
    for (size_t i = 0; i < device->values.group_count; i++) {
        device->values.groups[i].tried = false;
    }
    struct text error = {0};
    np_status status =
        (device->instrument->codec->identify ? identify : ask_any_group)(device, &error);
    if (status == NP_OK) {
        go_online(device);
    } else if (status != NP_ABORTED && !(status == NP_BUSY && device_may_ask_again(device))) {
        device->probes++;
        if (device->presence == OFFLINE || device->probes >= SILENCES_TO_OFFLINE) {
            presence_go_offline(device, error.chars);
        }
    }
    text_free(&error);
}
