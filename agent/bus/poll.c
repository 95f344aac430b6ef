#include "agent/bus/poll.h"

#include "agent/bus/reading.h"
#include "agent/system/clock.h"
#include "agent/system/log.h"

/* A group that stays silent while the others answer costs a timeout each time, so it is rested.
 * Those that rest are tried one at a time: together they could fill the bus. */
enum { FAILURES_BEFORE_REST = 3, BUSY_REPLIES_BEFORE_NULL = 5 };
static const int64_t longest_rest_us = 8 * SECOND_US;
static const int64_t storage_check_us = 20 * MILLISECOND_US;
/* Whoever polls more often than this wants each reading at once. */
static const int64_t unhurried_us = SECOND_US;

static bool polls_by_itself(const struct device *device) {
    return device->sink->is_safe != NULL;
}

static bool has_failed(const struct group *group) {
    return group->tried && group->status != NP_OK && group->status != NP_IDLE;
}

static bool is_resting(const struct group *group) {
    return group->failures >= FAILURES_BEFORE_REST;
}

static bool is_measured(const struct group *group) {
    return group->pace >= PACE_MEASUREMENT;
}

/* Of a group that rests: whether it is tried again with the measurements or with the settings. */
static bool rests_briefly(const struct group *group) {
    return is_measured(group) || (group->interval_us > 0 && group->interval_us <= longest_rest_us);
}

/* Such a group starts polls. One with a longer interval is read between them. */
static bool has_short_interval(const struct device *device, const struct group *group) {
    return group->interval_us > 0 && group->interval_us <= device->instrument->settings.interval_us;
}

static void raise_due(struct group *group, enum urgency urgency) {
    group->due = urgency > group->due ? urgency : group->due;
}

/* The most urgent group. Consumed ones are apart: no reading waits for them. */
static struct group *next_group(const struct device *device, bool consumed) {
    struct group *next = NULL;
    for (size_t i = 0; i < device->values.group_count; i++) {
        struct group *group = &device->values.groups[i];
        if ((group->pace == PACE_CONSUMED) == consumed &&
            group->due > (next ? next->due : NOT_DUE)) {
            next = group;
        }
    }
    return next;
}

/* ---- Starting ------------------------------------------------------------------------------- */

/* Keeps to the grid, so that periods do not drift; slots that were missed are not made up. */
static int64_t next_slot(int64_t slot_us, int64_t period_us, int64_t now_us) {
    return period_us > 0 ? slot_us + ((now_us - slot_us) / period_us + 1) * period_us : now_us;
}

static bool is_wanted(const struct group *group, bool measurements, bool settings) {
    if (is_measured(group) || !group->tried || group->failures > 0 || group->busy_replies > 0 ||
        group->unconfirmed) {
        return measurements;
    }
    return settings && (group->pace == PACE_SETTING || has_failed(group));
}

static void retry_longest_resting(struct device *device, bool measured) {
    struct group *longest = NULL;
    for (size_t i = 0; i < device->values.group_count; i++) {
        struct group *group = &device->values.groups[i];
        if (is_resting(group) && rests_briefly(group) == measured &&
            (!longest || group->tried_us < longest->tried_us)) {
            longest = group;
        }
    }
    if (longest) {
        raise_due(longest, DUE_IN_POLL);
    }
}

/* Where one poll follows another at once, the reads between them would never get their turn. So
 * one of them becomes a part of the poll. */
static void include_overdue_read(struct device *device) {
    struct group *next = next_group(device, false);
    if (next && !device->poll.read_between_polls) {
        next->due = DUE_IN_POLL;
    }
    device->poll.read_between_polls = false;
}

/* Settings are read as a part of a poll, unless they are wanted more often than the measurements.
 */
static int64_t next_start_us(const struct device *device) {
    const struct device_settings *settings = &device->instrument->settings;
    const struct poll_state *poll = &device->poll;
    int64_t start_us = poll->next_us;
    for (size_t i = 0; i < device->values.group_count; i++) {
        const struct group *group = &device->values.groups[i];
        if (group->pace == PACE_SETTING && settings->settings_interval_us < settings->interval_us) {
            start_us = earlier(start_us, poll->next_settings_us);
        }
        if (has_short_interval(device, group) && !is_resting(group)) {
            start_us = earlier(start_us, group->next_us);
        }
    }
    return start_us;
}

static void start_own_interval(const struct device *device, struct group *group, int64_t now_us) {
    if (group->interval_us > 0 && now_us >= group->next_us) {
        group->next_us = next_slot(group->next_us, group->interval_us, now_us);
        raise_due(group, has_short_interval(device, group) ? DUE_IN_POLL : DUE_BETWEEN_POLLS);
    }
}

static void start_scheduled(struct device *device, int64_t now_us) {
    const struct device_settings *configured = &device->instrument->settings;
    struct poll_state *poll = &device->poll;
    bool measurements = now_us >= poll->next_us;
    bool settings = now_us >= poll->next_settings_us;
    poll->running = true;
    poll->ready_us = next_start_us(device);
    if (measurements) {
        poll->overran |=
            configured->interval_us > 0 && now_us - poll->next_us >= configured->interval_us;
        poll->next_us = next_slot(poll->next_us, configured->interval_us, now_us);
    }
    if (settings) {
        poll->next_settings_us =
            next_slot(poll->next_settings_us, configured->settings_interval_us, now_us);
    }
    include_overdue_read(device);
    for (size_t i = 0; i < device->values.group_count; i++) {
        struct group *group = &device->values.groups[i];
        if (is_resting(group)) {
            continue;
        }
        start_own_interval(device, group, now_us);
        if (is_wanted(group, measurements, settings)) {
            raise_due(group, DUE_IN_POLL);
        }
    }
    if (measurements && now_us >= poll->retry_measurement_us) {
        retry_longest_resting(device, true);
    }
    if (settings && now_us >= poll->retry_setting_us) {
        retry_longest_resting(device, false);
    }
}

static void start_everything(struct device *device, bool again) {
    device->poll.running = true;
    device->poll.ready_us = monotonic_us();
    for (size_t i = 0; i < device->values.group_count; i++) {
        struct group *group = &device->values.groups[i];
        bool is_known = group->tried && group->status != NP_BUSY && !group->confirm_at_once;
        if ((again || !is_known) && (group->pace != PACE_CONSUMED || polls_by_itself(device))) {
            group->due = DUE_IN_POLL;
        }
    }
}

/* One poll answers all that are waiting. */
static void start_gets(struct device *device) {
    for (struct job *job; (job = device_take_read(device, COMMAND_GET));) {
        device->gets = xrealloc(device->gets, device->get_count + 1, sizeof(struct job *));
        device->gets[device->get_count++] = job;
    }
    if (device->get_count > 0) {
        start_everything(device, true);
    }
}

void poll_restart(struct device *device) {
    const struct device_settings *settings = &device->instrument->settings;
    int64_t now_us = monotonic_us();
    device->poll = (struct poll_state){
        .next_us = now_us + settings->interval_us,
        .next_settings_us = now_us + settings->settings_interval_us,
    };
    for (size_t i = 0; i < device->values.group_count; i++) {
        struct group *group = &device->values.groups[i];
        group->due = NOT_DUE;
        group->failures = 0;
        group->next_us = now_us + group->interval_us;
        device->poll.has_news |= group->tried && group->status != NP_IDLE;
    }
    if (polls_by_itself(device)) {
        start_everything(device, false);
    }
}

void poll_after_write(struct device *device, const np_point *written, bool read_back) {
    for (size_t i = 0; polls_by_itself(device) && i < device->values.group_count; i++) {
        struct group *group = &device->values.groups[i];
        bool may_have_changed = group->pace == PACE_SETTING || group->pace == PACE_MEASUREMENT;
        if (group->id == written->group && read_back) {
            may_have_changed = false;
        } else if (group->id == written->group && written->type == NP_DOCUMENT) {
            may_have_changed |= group->pace == PACE_OWN; /* Its points show the document. */
        }
        if (may_have_changed && !is_resting(group)) {
            raise_due(group, DUE_AFTER_WRITE);
        }
    }
}

/* ---- Stepping ------------------------------------------------------------------------------- */

static bool may_consume(struct device *device) {
    const struct sink *sink = device->sink;
    if (!polls_by_itself(device) || !next_group(device, true)) {
        return false;
    }
    if (device->reports.unsafe_id && sink->is_safe(sink->context, device->reports.unsafe_id)) {
        device->reports.unsafe_id = 0;
    }
    return !device->reports.unsafe_id;
}

static bool get_is_waiting(struct device *device) {
    if (device->queue.length == 0) {
        return false;
    }
    pthread_mutex_lock(&device->lock);
    bool is_waiting = queue_oldest(&device->queue, COMMAND_GET) != NULL;
    pthread_mutex_unlock(&device->lock);
    return is_waiting;
}

int64_t poll_ready_at(struct device *device, int64_t now_us) {
    struct poll_state *poll = &device->poll;
    if (poll->running || next_group(device, false) || may_consume(device) ||
        get_is_waiting(device)) {
        return poll->ready_us;
    }
    if (!polls_by_itself(device) || device->values.group_count == 0) {
        return NEVER;
    }
    int64_t start_us = next_start_us(device);
    return next_group(device, true) ? earlier(start_us, now_us + storage_check_us) : start_us;
}

static const char *first_point_of(const struct device *device, int group) {
    const struct schema *schema = device->values.schema;
    for (size_t i = 0; i < schema->point_count; i++) {
        const np_point *point = &schema->points[i].declared;
        if (point->group == group && (point_is_in_state(point) || point->type == NP_EVENT)) {
            return point->name;
        }
    }
    return "a point";
}

/* A single lost reply is only counted. One that repeats is logged, as is its end. */
static void log_change(struct device *device, struct group *group, const char *error) {
    bool lasting = has_failed(group) && (group->failures == 0 || group->failures >= 2);
    bool lost_event = has_failed(group) && group->pace == PACE_CONSUMED;
    if ((lasting || lost_event) && !group->fault_logged && group->due == NOT_DUE) {
        group->fault_logged = true;
        log_warning("%s: cannot read %s%s: %s", device_name(device),
                    first_point_of(device, group->id),
                    lost_event ? ", so an event may be lost" : "", error);
    } else if (!has_failed(group) && group->fault_logged) {
        group->fault_logged = false;
        log_info("%s: %s can be read again", device_name(device),
                 first_point_of(device, group->id));
    }
}

/* A counter that has fallen is better read again at the next poll, when a meter that was waking up
 * has had time. But nothing is lost by hurrying a first value. */
static bool is_worth_asking_again(const struct device *device, const struct group *group,
                                  bool was_unconfirmed) {
    if (group->status == NP_BUSY) {
        return group->busy_replies < BUSY_REPLIES_BEFORE_NULL && device_may_ask_again(device);
    }
    if (np_is_unanswered(group->status)) {
        return group->pace != PACE_CONSUMED &&
               group->failures < (group->answered_us ? FAILURES_BEFORE_REST : 2);
    }
    return group->confirm_at_once && !was_unconfirmed;
}

static np_status read_group(struct device *device, const struct group *due) {
    const struct group before = *due;
    int64_t started_us = monotonic_us();
    struct text error = {0};
    np_status status = device_read(device, before.id, &error);
    struct group *group = values_group(&device->values, before.id);
    if (group && status != NP_ABORTED && is_worth_asking_again(device, group, before.unconfirmed)) {
        raise_due(group, before.due);
    }
    if (group && is_resting(group)) {
        struct poll_state *poll = &device->poll;
        int64_t cost_us = peer_free_at(device->wire, &device->instrument->peer) - started_us;
        *(rests_briefly(group) ? &poll->retry_measurement_us : &poll->retry_setting_us) =
            started_us + earlier(cost_us * group->failures, longest_rest_us);
    }
    if (group && status != NP_ABORTED) {
        log_change(device, group, text_string(&error));
    }
    text_free(&error);
    return status;
}

static void consume(struct device *device) {
    int id = next_group(device, true)->id;
    read_group(device, next_group(device, true));
    struct group *group = values_group(&device->values, id);
    if (group && device->reports.unsafe_id) {
        group->due = DUE_IN_POLL; /* There may be more. */
    }
}

/* A poll ends with its own groups, and the reads after a write with theirs. */
static void finish_if_complete(struct device *device) {
    struct poll_state *poll = &device->poll;
    const struct group *next = next_group(device, false);
    if (next && next->due >= (poll->running ? DUE_IN_POLL : DUE_AFTER_WRITE)) {
        return;
    }
    if (device->get_count > 0) {
        reading_answer_gets(device);
    } else if (poll->has_news) {
        bool routine = poll->running && device->instrument->settings.interval_us >= unhurried_us;
        reading_publish_polled(device, routine);
    } else if (device->instrument->settings.interval_us == 0) {
        /* Flat out must not mean spinning where there is nothing to wait for. */
        poll->next_us = monotonic_us() + storage_check_us;
    }
    poll->running = false;
    poll->has_news = false;
}

void poll_step(struct device *device) {
    struct poll_state *poll = &device->poll;
    int64_t now_us = monotonic_us();
    bool start_due = !poll->running && polls_by_itself(device) && now_us >= next_start_us(device);
    bool get_due = !poll->running && get_is_waiting(device);
    /* Events and polls take turns, so that no flood of alarms, polls or `get`s ends the other. */
    if (!poll->running && !((start_due || get_due) && poll->consumed_last) && may_consume(device)) {
        consume(device);
        poll->consumed_last = true;
        poll->ready_us = monotonic_us();
        return;
    }
    poll->consumed_last = false;
    if (start_due) {
        start_scheduled(device, now_us);
    }
    if (get_due) {
        start_gets(device);
    }
    const struct group *group = next_group(device, false);
    bool waits_for_next_poll = !poll->running && group && group->due == DUE_BETWEEN_POLLS;
    poll->read_between_polls |= !poll->running;
    np_status status = group ? read_group(device, group) : NP_IDLE;
    poll->has_news |= status != NP_IDLE;
    /* After a silence it is not known yet whether these are nulls or the device is gone. */
    if (status == NP_ABORTED || device->silences > 0) {
        poll->running = true;
    } else if (!waits_for_next_poll) {
        finish_if_complete(device);
    }
    if (!poll->running) {
        poll->ready_us = monotonic_us();
    }
}
