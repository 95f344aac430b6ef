#include "agent/run/site.h"

#include "agent/bus/presence.h"
#include "agent/system/thread.h"
#include "core/base/json.h"

#include <stdlib.h>
#include <string.h>

/* A write under way may take 28 s more. */
static const int64_t stop_patience_us = 35 * SECOND_US;
static const int64_t stop_check_us = 5 * MILLISECOND_US;

static const char reloaded[] = "the device's configuration was reloaded";
static const char stopping[] = "the agent is stopping";

struct past_device {
    char *name;
    struct report_history reports;
    struct write_history writes;
};

void site_init(struct site *site, const struct sink *sink) {
    *site = (struct site){.sink = sink};
    pthread_mutex_init(&site->lock, NULL);
}

static int by_name(const void *a, const void *b) {
    return strcmp(device_name(*(struct device *const *)a), device_name(*(struct device *const *)b));
}

static int is_named(const void *name, const void *device) {
    return strcmp(name, device_name(*(struct device *const *)device));
}

static struct device *find(struct device *const *devices, size_t count, const char *name) {
    struct device **found =
        count ? bsearch(name, devices, count, sizeof(struct device *), is_named) : NULL;
    return found ? *found : NULL;
}

/* ---- Buses ---------------------------------------------------------------------------------- */

static struct bus *bus_of(const struct site *site, const struct device *device) {
    for (size_t i = 0; i < site->bus_count; i++) {
        if (device->wire == &site->buses[i]->wire) {
            return site->buses[i];
        }
    }
    return NULL;
}

/* True if the bus is paused. Otherwise it will be, and site_regroup is then called again. */
static bool may_change(struct bus *bus) {
    if (!bus_is_paused(bus)) {
        bus_ask_to_pause(bus);
    }
    return bus_is_paused(bus);
}

static void take_off_bus(struct site *site, struct device *device, struct bus *bus) {
    pthread_mutex_lock(&site->lock);
    bus_remove(bus, device);
    pthread_mutex_unlock(&site->lock);
}

static void add_bus(struct site *site) {
    struct bus *bus = bus_new(site->sink);
    bus->wire.held_until_us = site->settled_at_us; /* Its port may be one that was just given up. */
    pthread_mutex_lock(&site->lock);
    site->buses = xrealloc(site->buses, site->bus_count + 1, sizeof(struct bus *));
    site->buses[site->bus_count++] = bus;
    pthread_mutex_unlock(&site->lock);
}

static void drop_empty_buses(struct site *site) {
    size_t kept = 0;
    pthread_mutex_lock(&site->lock);
    for (size_t i = 0; i < site->bus_count; i++) {
        struct bus *bus = site->buses[i];
        if (bus->device_count > 0) {
            site->buses[kept++] = bus;
        } else {
            site->settled_at_us = later(site->settled_at_us, wire_settled_at(&bus->wire));
            bus_free(bus);
        }
    }
    site->bus_count = kept;
    pthread_mutex_unlock(&site->lock);
}

/* The node that a bus stands for. Buses open and lose ports meanwhile, so a regrouping looks at
 * each only once: two looks could send two devices of one node to two buses. */
struct bus_node {
    char *name;
    bool held;
};

static struct bus_node node_of(struct bus *bus) {
    char *held = bus_held_node(bus);
    if (held) {
        return (struct bus_node){held, true};
    }
    /* A bus whose only device is being replaced stays, and with it the wait for late replies. It is
     * paused, so its wire may be looked at. */
    const char *name = bus->device_count > 0 ? bus_port_name(bus) : bus->wire.name;
    return (struct bus_node){port_canonical_name(name ? name : ""), false};
}

/* The index of the bus that stands for a node, or `count`. One that has it open comes first. */
static size_t bus_for_node(const struct bus_node *nodes, size_t count, const char *node) {
    size_t best = count;
    for (size_t i = 0; i < count; i++) {
        if (strcmp(nodes[i].name, node) == 0 && (best == count || nodes[i].held)) {
            best = i;
        }
    }
    return best;
}

/* ---- Devices that leave --------------------------------------------------------------------- */

static struct past_device *past_of(const struct site *site, const char *name) {
    for (size_t i = 0; i < site->past_count; i++) {
        if (strcmp(site->past[i].name, name) == 0) {
            return &site->past[i];
        }
    }
    return NULL;
}

static void keep_history(struct site *site, struct device *device) {
    site->past = xrealloc(site->past, site->past_count + 1, sizeof *site->past);
    site->past[site->past_count++] =
        (struct past_device){xstrdup(device_name(device)), device->reports, device->queue.history};
    device->queue.history = (struct write_history){0};
}

static void restore_history(struct site *site, struct device *device) {
    struct past_device *past = past_of(site, device_name(device));
    if (past) {
        device->reports = past->reports;
        pthread_mutex_lock(&device->lock);
        device->queue.history = past->writes;
        pthread_mutex_unlock(&device->lock);
        free(past->name);
        *past = site->past[--site->past_count];
    }
}

/* The configured device that takes over the stops of one that leaves; or NULL. */
static struct device *successor_of(const struct site *site, const struct device *device) {
    struct device *namesake = find(site->devices, site->device_count, device_name(device));
    if (!namesake) {
        return NULL;
    }
    const struct device_settings *old = &device->instrument->settings;
    const struct device_settings *new = &namesake->instrument->settings;
    bool same_instrument =
        strcmp(device->instrument->codec->name, namesake->instrument->codec->name) == 0 &&
        strcmp(old->port, new->port) == 0 && old->address == new->address;
    return same_instrument ? namesake : NULL;
}

static bool has_leaving_namesake(const struct site *site, const struct device *device) {
    for (size_t i = 0; i < site->leaving_count; i++) {
        if (strcmp(device_name(site->leaving[i]), device_name(device)) == 0) {
            return true;
        }
    }
    return false;
}

/* Frees a device that is on no bus. */
static void retire(struct site *site, struct device *device) {
    const char *reason = device->queue.closed;
    struct device *successor = successor_of(site, device);
    device_end_reads(device, reason);
    if (successor) {
        pthread_mutex_lock(&successor->lock);
        queue_pass_stops(&device->queue, &successor->queue);
        pthread_mutex_unlock(&successor->lock);
    }
    queue_end_writes(&device->queue, reason);
    if (device->has_served) {
        keep_history(site, device);
    }
    device_free(device, reason);
}

static void retire_leaving(struct site *site) {
    for (size_t i = 0; i < site->leaving_count;) {
        struct device *device = site->leaving[i];
        struct bus *bus = bus_of(site, device);
        if (bus && !may_change(bus)) {
            i++;
            continue;
        }
        if (bus) {
            take_off_bus(site, device, bus);
        }
        site->leaving[i] = site->leaving[--site->leaving_count];
        retire(site, device);
    }
}

/* Puts `devices` in the place of the site's list. Those that are not among them leave. */
static void replace_devices(struct site *site, struct device **devices, size_t count,
                            const char *reason) {
    struct device **old = site->devices;
    size_t old_count = site->device_count;
    pthread_mutex_lock(&site->lock);
    site->devices = devices;
    site->device_count = count;
    pthread_mutex_unlock(&site->lock);
    site->leaving =
        xrealloc(site->leaving, site->leaving_count + old_count + 1, sizeof(struct device *));
    for (size_t i = 0; i < old_count; i++) {
        if (find(devices, count, device_name(old[i])) != old[i]) {
            site->leaving[site->leaving_count++] = old[i];
        }
    }
    free(old);
    /* At once: while its bus ends a step, a device must not go on writing by the old rules. */
    for (size_t i = 0; i < site->leaving_count; i++) {
        struct device *device = site->leaving[i];
        const struct device *successor = successor_of(site, device);
        bool hands_over = successor && !successor->instrument->settings.read_only;
        device_close(device, hands_over ? FATE_REPLACED : FATE_DROPPED, reason);
    }
}

/* ---- Changing over -------------------------------------------------------------------------- */

static void move_to(struct site *site, struct device *device, struct bus *to) {
    struct bus *from = bus_of(site, device);
    if (from == to || (from && !may_change(from))) {
        return;
    }
    if (from) {
        /* What it has said, and what waits for it, may not hold for the instrument over there. */
        if (device->presence == ONLINE) {
            presence_go_offline(device, "its port's name leads to another node now");
        }
        take_off_bus(site, device, from);
    }
    if (may_change(to)) {
        if (!device->has_served) {
            restore_history(site, device);
        }
        device->has_served = true;
        pthread_mutex_lock(&site->lock);
        bus_add(to, device);
        pthread_mutex_unlock(&site->lock);
    }
}

static void join_ended_buses(struct site *site) {
    for (size_t i = 0; i < site->bus_count; i++) {
        bus_join_if_ended(site->buses[i]);
    }
}

void site_regroup(struct site *site) {
    join_ended_buses(site);
    retire_leaving(site);
    struct bus_node *nodes = xcalloc(site->bus_count + site->device_count, sizeof *nodes);
    for (size_t i = 0; i < site->bus_count; i++) {
        nodes[i] = node_of(site->buses[i]);
    }
    for (size_t i = 0; i < site->device_count; i++) {
        struct device *device = site->devices[i];
        if (has_leaving_namesake(site, device)) {
            continue;
        }
        char *node = port_canonical_name(device->instrument->settings.port);
        size_t index = bus_for_node(nodes, site->bus_count, node);
        if (index == site->bus_count) {
            add_bus(site);
            nodes[index].name = xstrdup(node);
        }
        move_to(site, device, site->buses[index]);
        free(node);
    }
    for (size_t i = 0; i < site->bus_count; i++) {
        free(nodes[i].name);
    }
    free(nodes);
    drop_empty_buses(site);
}

void site_resume(struct site *site) {
    for (size_t i = 0; i < site->bus_count; i++) {
        bus_resume(site->buses[i]);
    }
}

void site_configure(struct site *site, struct config *config) {
    struct device **devices = xcalloc(config->device_count, sizeof(struct device *));
    for (size_t i = 0; i < config->device_count; i++) {
        const struct device_settings *settings = &config->devices[i]->settings;
        struct device *old = find(site->devices, site->device_count, settings->name);
        if (old && old->instrument->settings.fingerprint == settings->fingerprint) {
            devices[i] = old;
            continue;
        }
        devices[i] = device_new(config->devices[i], site->sink);
        config->devices[i] = NULL;
        if (old) {
            /* To those who send it a stop, it is online until it says otherwise. */
            pthread_mutex_lock(&old->lock);
            devices[i]->queue.online = old->queue.online;
            pthread_mutex_unlock(&old->lock);
        }
    }
    qsort(devices, config->device_count, sizeof(struct device *), by_name);
    replace_devices(site, devices, config->device_count, reloaded);
    site_regroup(site);
}

void site_expect_stray_replies(struct site *site) {
    for (size_t i = 0; i < site->device_count; i++) {
        exchange_expect_stray_reply(site->devices[i]->wire, &site->devices[i]->instrument->peer);
    }
}

bool site_is_in_force(struct site *site, struct text *reason) {
    for (size_t i = 0; i < site->bus_count; i++) {
        const struct bus *bus = site->buses[i];
        if (bus->pausing) {
            text_printf(reason, "the bus on %s has not finished its step", bus_port_name(bus));
            return false;
        }
    }
    return true;
}

/* ---- Stopping ------------------------------------------------------------------------------- */

static bool any_bus_may_end(struct site *site) {
    struct text unused = {0};
    bool any = false;
    for (size_t i = 0; i < site->bus_count; i++) {
        any |= bus_check_alive(site->buses[i], &unused);
    }
    text_free(&unused);
    return any;
}

bool site_stop(struct site *site) {
    int64_t deadline_us = monotonic_us() + stop_patience_us;
    site->stopped = true;
    replace_devices(site, NULL, 0, stopping);
    for (size_t i = 0; i < site->bus_count; i++) {
        bus_stop(site->buses[i]);
    }
    site_regroup(site);
    while (any_bus_may_end(site) && monotonic_us() < deadline_us) {
        poll_until(NULL, 0, monotonic_us() + stop_check_us);
        site_regroup(site);
    }
    for (size_t i = 0; i < site->leaving_count; i++) {
        device_abandon(site->leaving[i], stopping);
    }
    if (site->bus_count > 0) {
        site->has_left_a_bus_behind = true;
        return false;
    }
    for (size_t i = 0; i < site->past_count; i++) {
        free(site->past[i].name);
        write_history_free(&site->past[i].writes);
    }
    free(site->past);
    free(site->leaving);
    free(site->buses);
    return site->settled_at_us <= monotonic_us();
}

/* ---- Commands ------------------------------------------------------------------------------- */

void site_submit(struct site *site, struct command *command) {
    pthread_mutex_lock(&site->lock);
    struct device *device = find(site->devices, site->device_count, command->device);
    if (device) {
        device_submit(device, command);
    }
    pthread_mutex_unlock(&site->lock);
    if (!device) {
        struct job *job = job_new(command, site->sink);
        bool stopped = site->stopped;
        job_abandon(job, stopped ? RESULT_EXPIRED : RESULT_REJECTED,
                    stopped ? stopping : "no such device is configured");
        job_free(job);
    }
}

/* ---- Looking on ----------------------------------------------------------------------------- */

void site_diagnose(struct site *site, struct text *json) {
    pthread_mutex_lock(&site->lock);
    json_add_raw(json, "devices", "{");
    for (size_t i = 0; i < site->device_count; i++) {
        json_add_raw(json, device_name(site->devices[i]), "{");
        device_diagnose(site->devices[i], json);
        text_append(json, "}");
    }
    text_append(json, "}");
    json_add_raw(json, "buses", "{");
    for (size_t i = 0; i < site->bus_count; i++) {
        const struct bus *bus = site->buses[i];
        if (bus->device_count > 0) {
            json_add_raw(json, bus_port_name(bus), "{");
            json_add_boolean(json, "open", bus->is_open);
            json_key(json, "load");
            text_printf(json, "%.3f}", bus->schedule.load_permille / 1e3);
        }
    }
    text_append(json, "}");
    pthread_mutex_unlock(&site->lock);
}

bool site_is_alive(struct site *site, struct text *reason) {
    bool alive = true;
    for (size_t i = 0; i < site->bus_count; i++) {
        alive &= bus_check_alive(site->buses[i], reason);
    }
    /* No bus looks after these yet. */
    for (size_t i = 0; i < site->device_count; i++) {
        if (!site->devices[i]->wire) {
            device_expire(site->devices[i], "its bus has not finished the step before the reload");
        }
    }
    if (alive && site->has_left_a_bus_behind) {
        text_append(reason, "a bus has not ended in time");
        return false;
    }
    return alive;
}

void site_list_offline(struct site *site, struct text *lines) {
    pthread_mutex_lock(&site->lock);
    for (size_t i = 0; i < site->device_count; i++) {
        if (site->devices[i]->presence != ONLINE) {
            text_printf(lines, "%s is offline\n", device_name(site->devices[i]));
        }
    }
    pthread_mutex_unlock(&site->lock);
}
