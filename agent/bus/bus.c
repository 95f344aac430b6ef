#include "agent/bus/bus.h"

#include "agent/bus/presence.h"
#include "agent/bus/write.h"
#include "agent/system/clock.h"
#include "agent/system/log.h"
#include "agent/system/thread.h"

#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <unistd.h>

static const int64_t reopen_pause_us = 500 * MILLISECOND_US;
/* About as long as a sleeping thread takes to wake, which is a percent of a fast bus. */
static const int64_t head_start_us = 80;
/* For a codec that keeps the wire busy and never returns. The longest upload is far shorter. */
static const int64_t longest_step_us = 600 * SECOND_US;
/* How long a busy or lagging instrument may hold up an exit or a reload, for the sake of a stop. */
static const int64_t last_stops_patience_us = 10 * SECOND_US;
enum { OVERLOAD_PERMILLE = 900 };

struct bus *bus_new(const struct sink *sink) {
    struct bus *bus = xcalloc(1, sizeof *bus);
    wire_init(&bus->wire);
    bus->sink = sink;
    bus->waker = waker_open();
    pthread_mutex_init(&bus->node_lock, NULL);
    return bus;
}

void bus_free(struct bus *bus) {
    bus_pause(bus);
    while (bus->device_count > 0) {
        bus_remove(bus, bus->devices[0]);
    }
    wire_free(&bus->wire);
    close(bus->waker);
    pthread_mutex_destroy(&bus->node_lock);
    free(bus->node);
    free(bus->logged_fault);
    free(bus->devices);
    free(bus);
}

void bus_add(struct bus *bus, struct device *device) {
    bus->devices = xrealloc(bus->devices, bus->device_count + 1, sizeof(struct device *));
    bus->devices[bus->device_count++] = device;
    bus->overload_logged = false;
    device_attach(device, &bus->wire, bus->waker);
    exchange_admit(&bus->wire, &device->instrument->peer);
}

void bus_remove(struct bus *bus, struct device *device) {
    size_t kept = 0;
    for (size_t i = 0; i < bus->device_count; i++) {
        if (bus->devices[i] != device) {
            bus->devices[kept++] = bus->devices[i];
        }
    }
    bus->device_count = kept;
    device_attach(device, NULL, -1);
}

const char *bus_port_name(const struct bus *bus) {
    return bus->devices[0]->instrument->settings.port;
}

/* ---- The port ------------------------------------------------------------------------------- */

char *bus_held_node(struct bus *bus) {
    pthread_mutex_lock(&bus->node_lock);
    char *node = bus->is_open ? xstrdup(bus->node) : NULL;
    pthread_mutex_unlock(&bus->node_lock);
    return node;
}

static void remember_node(struct bus *bus) {
    char *node = port_canonical_name(bus_port_name(bus));
    pthread_mutex_lock(&bus->node_lock);
    free(bus->node);
    bus->node = node;
    pthread_mutex_unlock(&bus->node_lock);
}

static void report_loss(struct bus *bus) {
    const char *fault = text_string(&bus->wire.loss);
    if (!bus->logged_fault || strcmp(bus->logged_fault, fault) != 0) {
        log_warning("%s", fault);
        free(bus->logged_fault);
        bus->logged_fault = xstrdup(fault);
        bus->opening_logged = false;
    }
    for (size_t i = 0; i < bus->device_count; i++) {
        presence_go_offline(bus->devices[i], fault);
    }
}

/* After a replug, two names that meant one adapter may mean two. */
static bool names_agree(const struct bus *bus) {
    char *node = NULL;
    bool agree = true;
    for (size_t i = 1; i < bus->device_count && agree; i++) {
        const char *name = bus->devices[i]->instrument->settings.port;
        if (strcmp(name, bus_port_name(bus)) != 0) {
            node = node ? node : port_canonical_name(bus_port_name(bus));
            char *other = port_canonical_name(name);
            agree = strcmp(node, other) == 0;
            free(other);
        }
    }
    free(node);
    return agree;
}

static void tell_sink(const struct bus *bus) {
    if (bus->sink->buses_changed) {
        bus->sink->buses_changed(bus->sink->context);
    }
}

static void open_port(struct bus *bus) {
    bool agree = names_agree(bus);
    enum port_outcome outcome = agree ? wire_open(&bus->wire, bus_port_name(bus)) : PORT_IN_USE;
    bus->reopen_at_us = monotonic_us() + reopen_pause_us;
    bus->times_in_use = outcome == PORT_IN_USE ? bus->times_in_use + 1 : 0;
    if (outcome == PORT_OPENED) {
        remember_node(bus);
        /* A server that is busy takes each connection and drops it again. */
        log_at(bus->opening_logged ? LOG_LEVEL_DEBUG : LOG_LEVEL_INFO, "%s: open (%s)",
               bus_port_name(bus), port_driver(&bus->wire.port));
        bus->opening_logged = true;
        for (size_t i = 0; i < bus->device_count && !bus->redialling; i++) {
            bus->devices[i]->probed_us = 0;
            bus->devices[i]->probes = 0;
        }
    } else if (outcome == PORT_IN_USE) {
        /* Its holder may be another bus of this agent, under another name. */
        tell_sink(bus);
    }
    bool regrouping_may_help = !agree || bus->times_in_use == 1;
    if (outcome != PORT_OPENED && !regrouping_may_help && !wire_is_stopping(&bus->wire)) {
        report_loss(bus);
    }
    bus->redialling = false;
}

/* A serial server may hang with its socket open. If nothing at all answers, it gets a new one. */
static void redial_if_dead(struct bus *bus) {
    bool dead = bus->wire.port.kind != PORT_SERIAL && wire_is_open(&bus->wire);
    for (size_t i = 0; i < bus->device_count; i++) {
        dead &= bus->devices[i]->presence == OFFLINE;
    }
    if (dead) {
        wire_close(&bus->wire, "nothing answers");
        bus->redialling = true;
        bus->reopen_at_us = monotonic_us() + reopen_pause_us;
    }
}

static void tend_port(struct bus *bus) {
    if (bus->is_open && !wire_is_open(&bus->wire) && !bus->redialling) {
        report_loss(bus);
        bus->reopen_at_us = monotonic_us() + reopen_pause_us;
    }
    if (!wire_is_open(&bus->wire) && monotonic_us() >= bus->reopen_at_us) {
        open_port(bus);
    }
    bus->is_open = wire_is_open(&bus->wire) || bus->redialling;
}

/* ---- The thread ----------------------------------------------------------------------------- */

static void note_serving(struct bus *bus, struct device *device) {
    bus->serving_since_us = monotonic_us();
    bus->serving = device;
}

/* Returns when the next command expires. */
static int64_t tend_queues(struct bus *bus) {
    int64_t next_us = NEVER;
    for (size_t i = 0; i < bus->device_count; i++) {
        struct device *device = bus->devices[i];
        if (device->queue.length > 0) {
            note_serving(bus, device);
            write_check_arrivals(device);
            bus->serving = NULL;
            next_us = earlier(next_us, device_expire(device, NULL));
        }
    }
    return next_us;
}

static void warn_of_overload(struct bus *bus, struct device *device) {
    if (device->poll.overran && !bus->overload_logged &&
        bus->schedule.load_permille >= OVERLOAD_PERMILLE) {
        bus->overload_logged = true;
        log_warning("%s: the bus cannot keep up, so polls of %s come late; raise `interval` or "
                    "`baud`, or read fewer points",
                    bus_port_name(bus), device_name(device));
    }
    device->poll.overran = false;
}

static void take_turn(struct bus *bus, struct turn turn) {
    note_serving(bus, turn.device);
    schedule_take(&bus->schedule, turn);
    bus->serving = NULL;
    warn_of_overload(bus, turn.device);
    if (turn.device->presence == OFFLINE) {
        redial_if_dead(bus);
    } else if (turn.device->presence == ONLINE && wire_is_open(&bus->wire)) {
        free(bus->logged_fault);
        bus->logged_fault = NULL;
    }
}

/* The instruments have been out of sight for long, so they are identified and read afresh. */
static void recover_if_was_stuck(struct bus *bus) {
    if (atomic_exchange(&bus->was_stuck, false)) {
        log_info("%s: the bus runs again", bus_port_name(bus));
        for (size_t i = 0; i < bus->device_count; i++) {
            presence_go_offline(bus->devices[i], "its bus was stuck");
        }
    }
}

static void serve_once(struct bus *bus) {
    struct wire *wire = &bus->wire;
    recover_if_was_stuck(bus);
    tend_port(bus);
    int64_t expiry_us = tend_queues(bus);
    int64_t now_us = monotonic_us();
    struct turn turn = {.ready_us = bus->reopen_at_us};
    if (wire_is_open(wire)) {
        turn = schedule_next(&bus->schedule, bus->devices, bus->device_count, now_us);
    }
    /* The silence between frames is kept here rather than in the exchange, so that a command which
     * arrives during it still goes first. Noise cannot prolong it: the exchange deals with that,
     * and with the last moment of it, which a full bus spends getting ready. */
    bool full = bus->schedule.load_permille >= OVERLOAD_PERMILLE;
    int64_t start_us = later(turn.ready_us, bus->line_free_us - (full ? head_start_us : 0));
    if (turn.device && start_us <= now_us && wire_is_disconnected(wire)) {
        /* Its `connect_delay` is not spent inside a step, so that commands can still expire. */
        exchange_reconnect(wire, &turn.device->instrument->peer);
        return;
    }
    if (turn.device && start_us <= now_us) {
        take_turn(bus, turn);
        bus->line_free_us = wire_free_at(wire);
        return;
    }
    wire_idle(wire, bus->waker, earlier(start_us, expiry_us));
    int64_t waited_us = monotonic_us() - now_us;
    if (now_us >= schedule_held_until(&bus->schedule, wire)) {
        bool in_gap = turn.ready_us <= now_us;
        schedule_account(&bus->schedule, in_gap ? waited_us : 0, in_gap ? 0 : waited_us);
    }
}

/* The stops of a device that leaves are sent, read back and repeated like any other. */
static void finish_stops(struct bus *bus) {
    int64_t deadline_us = monotonic_us() + last_stops_patience_us;
    while (wire_is_open(&bus->wire)) {
        struct turn turn =
            schedule_next_for_stop(bus->devices, bus->device_count, monotonic_us(), deadline_us);
        if (!turn.device) {
            return;
        }
        poll_until(NULL, 0, earlier(turn.ready_us, deadline_us));
        take_turn(bus, turn);
    }
}

static void *serve(void *argument) {
    struct bus *bus = argument;
    /* The default slack of 50 µs is a percent of a fast bus. */
    prctl(PR_SET_TIMERSLACK, 1000UL);
    bus->wire.waiting_until_us = monotonic_us();
    while (!bus->pausing && !wire_is_stopping(&bus->wire)) {
        serve_once(bus);
    }
    finish_stops(bus);
    bus->wire.waiting_until_us = NEVER;
    bus->thread_has_ended = true;
    tell_sink(bus);
    return NULL;
}

/* ---- From outside --------------------------------------------------------------------------- */

void bus_ask_to_pause(struct bus *bus) {
    bus->pausing = bus->has_thread;
    waker_wake(bus->waker);
}

void bus_pause(struct bus *bus) {
    if (bus->has_thread) {
        bus_ask_to_pause(bus);
        pthread_join(bus->thread, NULL);
        bus->pausing = false;
        bus->thread_has_ended = false;
        bus->has_thread = false;
    }
}

void bus_join_if_ended(struct bus *bus) {
    if (bus->thread_has_ended) {
        bus_pause(bus);
    }
}

bool bus_is_paused(const struct bus *bus) {
    return !bus->has_thread;
}

void bus_resume(struct bus *bus) {
    if (!bus->has_thread) {
        bus->thread = thread_start("bus", serve, bus);
        bus->has_thread = true;
    }
}

void bus_stop(struct bus *bus) {
    wire_stop(&bus->wire);
    waker_wake(bus->waker);
}

bool bus_check_alive(struct bus *bus, struct text *reason) {
    const struct device *serving = bus->serving;
    bool step_is_endless = serving && monotonic_us() - bus->serving_since_us > longest_step_us;
    if (!step_is_endless && !wire_is_stuck(&bus->wire)) {
        return true;
    }
    struct text fault = {0};
    text_printf(&fault, "the bus on %s is stuck", bus_port_name(bus));
    if (serving) {
        text_printf(&fault, " in the codec %s of %s", serving->instrument->codec->name,
                    device_name(serving));
    }
    for (size_t i = 0; i < bus->device_count; i++) {
        device_set_presence(bus->devices[i], OFFLINE, fault.chars);
        device_expire(bus->devices[i], NULL);
    }
    bus->was_stuck = true;
    waker_wake(bus->waker);
    text_printf(reason, "%s%s", reason->length ? "; " : "", fault.chars);
    text_free(&fault);
    return false;
}
