/* Decides what a bus does next, and keeps account of its time. */
#ifndef AGENT_BUS_SCHEDULE_H
#define AGENT_BUS_SCHEDULE_H

#include "agent/bus/device.h"

enum task { TASK_WRITE, TASK_POLL, TASK_DOWNLOAD, TASK_CONFIRM, TASK_PROBE };

struct turn {
    struct device *device; /* NULL if there is nothing to do at all. */
    enum task task;
    int64_t ready_us;
};

struct schedule {
    bool wrote_last;
    bool any_unaddressed;             /* Of the devices that are not offline. */
    int64_t probed_us, probe_cost_us; /* The end and the length of the last probe that failed. */
    int64_t working_us, idle_us;      /* In the present window; probes count as neither. */
    atomic_uint load_permille;        /* Of the last window. */
    unsigned quiet_windows; /* Full ones that must yet pass before the bus counts as busy. */
};

/* Of the turns with the highest priority that are ready, the one that has waited longest. If none
 * is ready, the one that will be first. */
struct turn schedule_next(struct schedule *schedule, struct device *const *devices, size_t count,
                          int64_t now_us);
/* For a bus that is about to pause: the next turn that serves a stop. There is none once the
 * devices that leave have finished their stops, or have had until `deadline_us` to do so. */
struct turn schedule_next_for_stop(struct device *const *devices, size_t count, int64_t now_us,
                                   int64_t deadline_us);
void schedule_take(struct schedule *schedule, struct turn turn);
/* Until when the wait for a late reply holds up devices that are not offline. */
int64_t schedule_held_until(const struct schedule *schedule, const struct wire *wire);
void schedule_account(struct schedule *schedule, int64_t working_us, int64_t idle_us);

#endif
