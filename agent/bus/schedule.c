#include "agent/bus/schedule.h"

#include "agent/bus/download.h"
#include "agent/bus/poll.h"
#include "agent/bus/presence.h"
#include "agent/bus/write.h"
#include "agent/system/clock.h"

static const int64_t load_window_us = 2 * SECOND_US;
/* With the probe itself and the first poll, a device is back within ten seconds. */
static const int64_t longest_probe_period_us = 7 * SECOND_US;
static const int64_t shortest_probe_pause_us = 250 * MILLISECOND_US;

/* Polls that fall due together fill a few windows of a quiet bus as well. */
enum { BUSY_PERMILLE = 500, BUSY_WINDOWS = 4 };
/* After a failed probe the bus rests from probing for this many times the probe's length. */
enum { REST_WHEN_BUSY = 19, REST_WHEN_QUIET = 1 };

void schedule_account(struct schedule *schedule, int64_t working_us, int64_t idle_us) {
    schedule->working_us += working_us;
    schedule->idle_us += idle_us;
    int64_t total_us = schedule->working_us + schedule->idle_us;
    if (total_us >= load_window_us) {
        schedule->load_permille = (unsigned)(1000 * schedule->working_us / total_us);
        if (schedule->load_permille < BUSY_PERMILLE) {
            schedule->quiet_windows = BUSY_WINDOWS;
        } else if (schedule->quiet_windows > 0) {
            schedule->quiet_windows--;
        }
        schedule->working_us = 0;
        schedule->idle_us = 0;
    }
}

int64_t schedule_held_until(const struct schedule *schedule, const struct wire *wire) {
    return later(wire->held_until_us,
                 schedule->any_unaddressed ? wire->unaddressed_held_until_us : 0);
}

static int64_t probe_ready_at(const struct schedule *schedule, const struct device *device,
                              bool others_in_service, bool urgent) {
    if (device->presence == NOT_TRIED || device->probed_us == 0) {
        return device->probed_us;
    }
    if (urgent) {
        /* However many wait for their devices, the rest keep half the bus. */
        return later(device->probed_us + shortest_probe_pause_us,
                     others_in_service ? schedule->probed_us + schedule->probe_cost_us : 0);
    }
    int64_t backoff_us = 2 * shortest_probe_pause_us << (device->probes < 5 ? device->probes : 5);
    int64_t longest_us = later(longest_probe_period_us - device->probe_cost_us, SECOND_US);
    bool busy = schedule->load_permille >= BUSY_PERMILLE && schedule->quiet_windows == 0;
    int rest = busy ? REST_WHEN_BUSY : REST_WHEN_QUIET;
    return later(device->probed_us + earlier(backoff_us, longest_us),
                 others_in_service ? schedule->probed_us + rest * schedule->probe_cost_us : 0);
}

struct choice {
    int64_t now_us;
    struct turn best[PRIORITY_COUNT];
};

static struct choice empty_choice(int64_t now_us) {
    struct choice choice = {.now_us = now_us};
    for (size_t i = 0; i < PRIORITY_COUNT; i++) {
        choice.best[i].ready_us = NEVER;
    }
    return choice;
}

static void offer(struct choice *choice, enum priority priority, struct turn turn) {
    const struct device *device = turn.device;
    /* A turn that only waits for the line or the instrument keeps its place. */
    int64_t free_us =
        later(peer_free_at(device->wire, &device->instrument->peer), device_busy_until(device));
    turn.ready_us = free_us > choice->now_us ? later(turn.ready_us, free_us) : turn.ready_us;
    struct turn *best = &choice->best[priority];
    /* Of the probes that one rest has held back, the one that is longest overdue goes first. */
    if (turn.ready_us < best->ready_us ||
        (best->device && turn.ready_us == best->ready_us && turn.task == TASK_PROBE &&
         device->probed_us < best->device->probed_us)) {
        *best = turn;
    }
}

static bool has_urgent_command(struct device *device, int64_t now_us) {
    if (device->queue.length == 0) {
        return false;
    }
    pthread_mutex_lock(&device->lock);
    bool urgent = queue_is_urgent(&device->queue, now_us);
    pthread_mutex_unlock(&device->lock);
    return urgent;
}

static void offer_turns(struct choice *choice, const struct schedule *schedule,
                        struct device *device, bool any_in_service) {
    int64_t now_us = choice->now_us;
    if (device->presence != ONLINE) {
        bool urgent = has_urgent_command(device, now_us);
        enum priority usual = device->presence == OFFLINE ? PRIORITY_PROBE : PRIORITY_POLL;
        int64_t ready_us = probe_ready_at(schedule, device, any_in_service, urgent);
        offer(choice, urgent ? PRIORITY_COMMAND : usual,
              (struct turn){device, TASK_PROBE, ready_us});
        return;
    }
    struct step step = write_peek(device, now_us);
    if (device->silences > 0) {
        offer(choice, step.write ? step.priority : PRIORITY_CONFIRM,
              (struct turn){device, TASK_CONFIRM, device->called_us});
        return;
    }
    offer(choice, step.priority, (struct turn){device, TASK_WRITE, step.ready_us});
    offer(choice, PRIORITY_POLL, (struct turn){device, TASK_POLL, poll_ready_at(device, now_us)});
    offer(choice, PRIORITY_POLL, (struct turn){device, TASK_DOWNLOAD, download_ready_at(device)});
}

static struct turn choose(const struct choice *choice, bool wrote_last) {
    static const enum priority usual[PRIORITY_COUNT] = {
        PRIORITY_STOP, PRIORITY_COMMAND, PRIORITY_PROBE, PRIORITY_CONFIRM, PRIORITY_POLL};
    /* Between two commands comes one other step, so that a flood does not end the polling. */
    static const enum priority after_a_write[PRIORITY_COUNT] = {
        PRIORITY_STOP, PRIORITY_CONFIRM, PRIORITY_POLL, PRIORITY_COMMAND, PRIORITY_PROBE};
    struct turn first = {.ready_us = NEVER};
    for (size_t i = 0; i < PRIORITY_COUNT; i++) {
        struct turn turn = choice->best[wrote_last ? after_a_write[i] : usual[i]];
        if (turn.ready_us <= choice->now_us) {
            return turn;
        }
        first = turn.ready_us < first.ready_us ? turn : first;
    }
    return first;
}

struct turn schedule_next(struct schedule *schedule, struct device *const *devices, size_t count,
                          int64_t now_us) {
    bool any_in_service = false;
    schedule->any_unaddressed = false;
    for (size_t i = 0; i < count; i++) {
        bool in_service = devices[i]->presence != OFFLINE;
        any_in_service |= in_service;
        schedule->any_unaddressed |= in_service && !devices[i]->instrument->peer.addressed;
    }
    struct choice choice = empty_choice(now_us);
    for (size_t i = 0; i < count; i++) {
        offer_turns(&choice, schedule, devices[i], any_in_service);
    }
    return choose(&choice, schedule->wrote_last);
}

struct turn schedule_next_for_stop(struct device *const *devices, size_t count, int64_t now_us,
                                   int64_t deadline_us) {
    struct choice choice = empty_choice(now_us);
    bool any_leaves = false;
    for (size_t i = 0; i < count; i++) {
        struct device *device = devices[i];
        /* A replacement must not be kept waiting: it gets the new commands, stops included. */
        struct step step =
            write_peek_for_stop(device, now_us, device->fate == FATE_REPLACED ? 0 : deadline_us);
        if (step.write && device->presence == ONLINE && device->silences < SILENCES_TO_OFFLINE) {
            any_leaves |= device->fate != FATE_STAYS;
            offer(&choice, step.priority, (struct turn){device, TASK_WRITE, step.ready_us});
        }
    }
    return any_leaves ? choose(&choice, false) : (struct turn){.ready_us = NEVER};
}

/* What a failed probe costs includes the wait for a late reply, where that holds the others up. */
static void note_probe(struct schedule *schedule, struct device *device, int64_t started_us) {
    device->probed_us = schedule->probed_us =
        later(monotonic_us(), schedule_held_until(schedule, device->wire));
    device->probe_cost_us = schedule->probe_cost_us = device->probed_us - started_us;
}

void schedule_take(struct schedule *schedule, struct turn turn) {
    static void (*const steps[])(struct device *) = {
        [TASK_WRITE] = write_step,       [TASK_POLL] = poll_step,
        [TASK_DOWNLOAD] = download_step, [TASK_CONFIRM] = presence_confirm,
        [TASK_PROBE] = presence_probe,
    };
    int64_t started_us = monotonic_us();
    steps[turn.task](turn.device);
    schedule->wrote_last = turn.task == TASK_WRITE;
    if (turn.device->presence != ONLINE) {
        note_probe(schedule, turn.device, started_us);
    } else if (turn.task != TASK_CONFIRM && turn.device->silences == 0) {
        schedule_account(schedule, monotonic_us() - started_us, 0);
    }
}
