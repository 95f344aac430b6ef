#include "agent/uplink/uplink.h"

#include "agent/uplink/link.h"
#include "core/base/json.h"
#include "core/base/words.h"

#include <limits.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static const int64_t shortest_heartbeat_us = 50 * MILLISECOND_US;

struct uplink {
    struct shared shared;
    struct link **links; /* In the configuration's order. */
    size_t link_count;
    char *page_url;
};

static void lock(struct uplink *uplink) {
    pthread_mutex_lock(&uplink->shared.lock);
}

static void unlock(struct uplink *uplink) {
    pthread_mutex_unlock(&uplink->shared.lock);
}

/* The lock is released first, or a link would wake only to wait for it. */
static void unlock_and_wake(struct uplink *uplink, bool routine) {
    struct queue *queues = uplink->shared.outbox.queues;
    unlock(uplink);
    for (struct queue *queue = queues; queue; queue = queue->next) {
        if (!routine || !queue->batching) {
            pthread_cond_signal(&queue->has_work);
        }
    }
}

static void tell_changed(struct uplink *uplink, enum report_kind kind,
                         struct device_entry *device) {
    for (size_t i = 0; i < uplink->link_count; i++) {
        struct publisher *publisher = uplink->links[i]->session.publisher;
        publisher->changed(publisher, kind, device);
    }
}

static void tell_retired(struct uplink *uplink, const struct device_entry *former) {
    for (size_t i = 0; i < uplink->link_count; i++) {
        struct publisher *publisher = uplink->links[i]->session.publisher;
        publisher->retired(publisher, former);
    }
}

/* ---- Reports -------------------------------------------------------------------------------- */

static void note_of_device(struct uplink *uplink, struct device_entry *device,
                           const struct report *report, struct record *record) {
    struct device_entry former = *device;
    bool new_schema =
        report->kind == REPORT_SCHEMA && (!device->answered || device->schema != report->schema);
    if (new_schema) {
        schema_retain(former.schema);
    }
    device_entry_update(device, report, record);
    if (new_schema) {
        tell_retired(uplink, &former);
        schema_release(former.schema);
    }
    tell_changed(uplink, report->kind, device);
}

uint64_t uplink_publish(struct uplink *uplink, const struct report *report) {
    struct shared *shared = &uplink->shared;
    bool has_members = report->kind != REPORT_SCHEMA && report->kind != REPORT_AVAILABILITY;
    struct record *record = has_members ? record_new(report, &(struct origin){0}) : NULL;
    lock(uplink);
    if (report->kind == REPORT_DIAGNOSTICS) {
        record_replace(&shared->diagnostics, record);
        tell_changed(uplink, report->kind, NULL);
    } else if (record) {
        outbox_add(&shared->outbox, NULL, record, report->irreplaceable);
    }
    struct device_entry *device = devices_find(&shared->devices, report->device);
    if (device) {
        note_of_device(uplink, device, report, record);
    }
    if (record && report->route && report->route->link != 0) {
        commands_answer(&shared->commands, report, record);
    }
    uint64_t id = record ? record->id : 0;
    record_release(record);
    unlock_and_wake(uplink, report->routine);
    return id;
}

bool uplink_is_safe(struct uplink *uplink, uint64_t id) {
    lock(uplink);
    bool safe = outbox_is_safe(&uplink->shared.outbox, id);
    unlock(uplink);
    return safe;
}

/* ---- Following the configuration ------------------------------------------------------------ */

static bool serves(const struct link *link, const struct broker_settings *broker) {
    return link->broker.settings.fingerprint == broker->fingerprint &&
           strcmp(link->broker.settings.name, broker->name) == 0;
}

static bool is_wanted(const struct link *link, const struct config *config) {
    for (size_t i = 0; config && i < config->broker_count; i++) {
        if (serves(link, &config->brokers[i])) {
            return true;
        }
    }
    return false;
}

/* Ends the links that `config` does not have, all at once. Their queues go on filling. */
static void end_links(struct uplink *uplink, const struct config *config) {
    for (size_t i = 0; i < uplink->link_count; i++) {
        if (!is_wanted(uplink->links[i], config)) {
            link_stop(uplink->links[i]);
        }
    }
    for (size_t i = uplink->link_count; i-- > 0;) {
        if (!is_wanted(uplink->links[i], config)) {
            link_free(uplink->links[i]);
            uplink->links[i] = uplink->links[--uplink->link_count];
        }
    }
}

static void follow_devices(struct uplink *uplink, const struct config *config) {
    struct shared *shared = &uplink->shared;
    struct devices old = shared->devices;
    shared->devices = devices_configure(config, &old);
    for (size_t i = 0; i < old.count; i++) {
        if (old.list[i].schema) {
            tell_retired(uplink, &old.list[i]);
        }
    }
    devices_free(&old);
    /* A command's age is known only to within the heartbeat's period. */
    shared->heartbeat_us = LONGEST_WAIT_US;
    for (size_t i = 0; i < config->device_count; i++) {
        int64_t period_us = config->devices[i]->settings.command_expiry_us / 3;
        shared->heartbeat_us =
            earlier(shared->heartbeat_us, later(period_us, shortest_heartbeat_us));
        if (!shared->devices.list[i].answered) {
            tell_changed(uplink, REPORT_SCHEMA, &shared->devices.list[i]);
        }
    }
}

/* Keeps the link that serves the broker, or starts one in a slot that is not `taken`. */
static struct link *link_for(struct uplink *uplink, const struct broker_settings *broker,
                             unsigned *taken) {
    for (size_t i = 0; i < uplink->link_count; i++) {
        if (serves(uplink->links[i], broker)) {
            return uplink->links[i];
        }
    }
    size_t slot = (size_t)__builtin_ctz(~*taken);
    *taken |= 1U << slot;
    return link_start(&uplink->shared, broker, slot);
}

static void follow_brokers(struct uplink *uplink, const struct config *config) {
    struct outbox *outbox = &uplink->shared.outbox;
    for (struct queue *queue = outbox->queues; queue; queue = queue->next) {
        queue->in_use = false;
    }
    unsigned taken = 0;
    for (size_t i = 0; i < uplink->link_count; i++) {
        taken |= 1U << uplink->links[i]->broker.slot;
    }
    struct link **links = xcalloc(config->broker_count, sizeof(struct link *));
    for (size_t i = 0; i < config->broker_count; i++) {
        links[i] = link_for(uplink, &config->brokers[i], &taken);
        links[i]->broker.queue->in_use = true;
    }
    free(uplink->links);
    uplink->links = links;
    uplink->link_count = config->broker_count;
}

/* The status page as other machines reach it, or NULL if they cannot. */
static char *page_url_of(const struct config *config) {
    const char *host = config->http_host;
    char name[HOST_NAME_MAX + 1] = "";
    if (!host || strncmp(host, "127.", 4) == 0 || strcmp(host, "::1") == 0) {
        return NULL;
    }
    if (strcmp(host, "0.0.0.0") == 0 || strcmp(host, "::") == 0) {
        gethostname(name, sizeof name - 1);
        host = name;
    }
    struct text url = {0};
    text_printf(&url, strchr(host, ':') ? "http://[%s]:%d/" : "http://%s:%d/", host,
                config->http_port);
    return text_release(&url);
}

static void follow_page(struct uplink *uplink, const struct config *config) {
    char *former = uplink->page_url;
    uplink->page_url = page_url_of(config);
    for (size_t i = 0; i < uplink->link_count; i++) {
        uplink->links[i]->broker.space.page_url = uplink->page_url;
    }
    if (!same_string(former, uplink->page_url)) {
        tell_changed(uplink, REPORT_SCHEMA, NULL);
    }
    free(former);
}

void uplink_reload(struct uplink *uplink, const struct config *config) {
    lock(uplink);
    end_links(uplink, config);
    uplink->shared.outbox.max_bytes = config->outbox_max_bytes;
    follow_devices(uplink, config);
    follow_brokers(uplink, config);
    follow_page(uplink, config);
    unlock_and_wake(uplink, false);
}

struct uplink *uplink_start(const struct config *config, const char *run_id,
                            command_handler *handle, void *context) {
    mqtt_prepare();
    struct uplink *uplink = xcalloc(1, sizeof *uplink);
    struct shared *shared = &uplink->shared;
    *shared = (struct shared){
        .lock = PTHREAD_MUTEX_INITIALIZER,
        .site = xstrdup(config->site),
        .run_id = xstrdup(run_id),
        .state_dir = xstrdup(config->state_dir),
        .handle = handle,
        .context = context,
        .handling = PTHREAD_MUTEX_INITIALIZER,
    };
    outbox_init(&shared->outbox, &shared->lock, config->state_dir, config->site, run_id);
    commands_init(&shared->commands, &shared->outbox, shared->run_id);
    uplink_reload(uplink, config);
    lock(uplink);
    outbox_start(&shared->outbox);
    unlock(uplink);
    return uplink;
}

void uplink_stop(struct uplink *uplink) {
    struct shared *shared = &uplink->shared;
    lock(uplink);
    end_links(uplink, NULL);
    unlock(uplink);
    pthread_mutex_lock(&shared->handling);
    lock(uplink);
    pthread_mutex_unlock(&shared->handling);
    bool in_use = !outbox_stop(&shared->outbox) || shared->abandoned > 0;
    unlock(uplink);
    if (in_use) {
        return;
    }
    commands_free(&shared->commands);
    outbox_free(&shared->outbox);
    devices_free(&shared->devices);
    record_release(shared->diagnostics);
    free(shared->site);
    free(shared->run_id);
    free(shared->state_dir);
    free(uplink->page_url);
    free(uplink->links);
    free(uplink);
}

/* ---- How it is doing ------------------------------------------------------------------------ */

void uplink_diagnose(struct uplink *uplink, struct text *json) {
    lock(uplink);
    json_add_raw(json, "brokers", "[");
    for (size_t i = 0; i < uplink->link_count; i++) {
        json_separate(json);
        link_diagnose(uplink->links[i], json);
    }
    text_append(json, "]");
    outbox_diagnose(&uplink->shared.outbox, json);
    unlock(uplink);
}

bool uplink_is_well(struct uplink *uplink, struct text *reason) {
    lock(uplink);
    bool well = outbox_is_well(&uplink->shared.outbox, reason);
    for (size_t i = 0; well && i < uplink->link_count; i++) {
        well = link_is_well(uplink->links[i], reason);
    }
    unlock(uplink);
    return well;
}

enum login_result uplink_try_login(const struct broker_settings *broker, struct text *cause) {
    mqtt_prepare();
    signal(SIGPIPE, SIG_IGN);
    return link_try_login(broker, cause);
}
