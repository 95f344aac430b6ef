#include "agent/bus/queue.h"

#include "agent/bus/value.h"

#include <stdlib.h>
#include <string.h>

/* Reads cannot crowd out writes, and a full queue still has room for a few stops. */
enum { MAX_LENGTH = 64, MAX_LENGTH_FOR_READS = 48, ROOM_FOR_STOPS = 8, MAX_SIZE = 1024 * 1024 };

/* ---- Looking at the writes ------------------------------------------------------------------ */

static bool is_alone(const struct write *write) {
    return write->job->command->entry_count == 1;
}

static bool is_waiting(const struct write *write) {
    return write->phase == WRITE_WAITING;
}

/* Only a stored setting is known not to: a program's number or an action might. */
bool write_may_start_machine(const struct write *write) {
    return !write->is_stop && (write->point->flags & (NP_STORED | NP_RUN_SWITCH)) != NP_STORED;
}

bool write_has_same_point(const struct write *write, const struct write *other) {
    return strcmp(write->point->name, other->point->name) == 0;
}

bool queue_is_behind_a_start(const struct queue *queue, const struct write *stop) {
    for (const struct write *older = queue->writes; older != stop; older = older->next) {
        if (is_waiting(older) && write_may_start_machine(older)) {
            return true;
        }
    }
    return false;
}

struct write *queue_first_settling(const struct queue *queue) {
    struct write *first = NULL;
    for (struct write *write = queue->writes; write; write = write->next) {
        if (write->phase == WRITE_SETTLING && (!first || write->settled_us < first->settled_us)) {
            first = write;
        }
    }
    return first;
}

/* ---- Ending --------------------------------------------------------------------------------- */

static void write_free(struct write *write) {
    schema_release(write->schema);
    text_free(&write->value_text);
    value_assign(&write->value_before, NULL_VALUE);
    text_free(&write->error);
    free(write);
}

static void drop_ended(struct queue *queue) {
    for (struct write **link = &queue->writes; *link;) {
        struct write *write = *link;
        if (job_is_answered(write->job, write->entry) && !write->job->running) {
            *link = write->next;
            write_free(write);
        } else {
            link = &write->next;
        }
    }
    for (struct job **link = &queue->jobs; *link;) {
        struct job *job = *link;
        if (job_is_done(job) && !job->running) {
            *link = job->next;
            queue->length--;
            queue->size -= job->size;
            job_free(job);
        } else {
            link = &job->next;
        }
    }
}

static void note_result(struct queue *queue, const struct write *write, enum result_status status) {
    if (write->was_sent && (status == RESULT_UNKNOWN || result_is_success(status))) {
        write_history_note(&queue->history, write->point->name)->unconfirmed =
            status == RESULT_UNKNOWN;
    }
}

static void end_write(struct write *write, const struct outcome *outcome) {
    write->phase = WRITE_ENDED;
    job_answer(write->job, write->entry, outcome);
}

/* Ends the writes of a job that have not been sent. Its stops go on. */
static void end_unsent(struct queue *queue, const struct job *job, const struct outcome *outcome) {
    for (struct write *write = queue->writes; write; write = write->next) {
        if (write->job == job && is_waiting(write) && !write->is_stop) {
            end_write(write, outcome);
        }
    }
}

void queue_answer(struct queue *queue, struct write *write, const struct outcome *outcome) {
    note_result(queue, write, outcome->status);
    end_write(write, outcome);
    if (!result_is_success(outcome->status)) {
        end_unsent(queue, write->job, &outcome_skipped);
    }
}

void queue_reject(struct queue *queue, struct job *job, size_t entry, const char *error) {
    struct outcome rejected = {.status = RESULT_REJECTED, .error = error};
    for (struct write *write = queue->writes; write; write = write->next) {
        if (write->job == job && is_waiting(write) && (write->entry == entry || !write->is_stop)) {
            end_write(write, write->entry == entry ? &rejected : &outcome_skipped);
        }
    }
}

/* Ends a write that has no verdict, and with it what is unsent of its `set`. */
static void give_up(struct queue *queue, struct write *write, const char *preface,
                    const char *cause) {
    struct text error = {0};
    text_printf(&error, "%s%s", write->was_sent ? "sent, but not confirmed: " : preface, cause);
    struct outcome outcome = {.status = write->was_sent ? RESULT_UNKNOWN : RESULT_EXPIRED,
                              .error = error.chars};
    write_history_doubt(&queue->history, write->settled_us);
    if (write->phase == WRITE_SETTLING) {
        queue->history.settling_until_us = queue->history.doubt_until_us;
    }
    note_result(queue, write, outcome.status);
    end_write(write, &outcome);
    end_unsent(queue, write->job, write->was_sent ? &outcome_skipped : &outcome);
    text_free(&error);
}

void queue_end_writes(struct queue *queue, const char *reason) {
    for (struct write *write = queue->writes; write; write = write->next) {
        /* If the codec hangs in the middle of it, nobody knows how far it has come. */
        write->was_sent |= write->sending;
        if (write->phase != WRITE_ENDED) {
            give_up(queue, write, "", reason);
        }
    }
    drop_ended(queue);
}

void queue_end_reads(struct queue *queue, const char *reason) {
    for (struct job *job = queue->jobs; job; job = job->next) {
        if (job->command->kind != COMMAND_SET) {
            job_abandon(job, RESULT_EXPIRED, reason);
        }
    }
    drop_ended(queue);
}

/* ---- Expiry --------------------------------------------------------------------------------- */

int64_t queue_expires_at(const struct queue *queue, const struct write *write, bool offline,
                         bool hindered) {
    const struct job *job = write->job;
    bool is_held_up = offline || hindered;
    if (write->phase == WRITE_SETTLING) {
        return offline ? write->settled_us : NEVER;
    }
    if (write->is_stop) {
        bool may_expire = is_held_up && !write->never_expires;
        return may_expire ? job->arrived_us + queue->settings.expiry_us : NEVER;
    }
    if (queue->closed) {
        return 0;
    }
    return job->begun && !is_held_up ? NEVER : job->expires_us;
}

static void expire(struct queue *queue, struct write *write, int64_t now_us, const char *fault) {
    const struct job *job = write->job;
    const char *cause = "the bus was busy, or write_gap or settle held it back";
    if (fault || write->hindered) {
        cause = fault ? fault : text_string(&write->error);
    } else if (job->expires_us <= job->arrived_us) {
        cause = "it was too long on its way here";
    }
    if (queue->closed) {
        give_up(queue, write, "", queue->closed);
    } else if (job->command->deadline_us && job->command->deadline_us <= now_us) {
        give_up(queue, write, "not sent within its message expiry: ", cause);
    } else {
        give_up(queue, write, "not sent within command_expiry: ", cause);
    }
}

static int64_t expire_reads(struct queue *queue, int64_t now_us) {
    int64_t next_us = NEVER;
    for (struct job *job = queue->jobs; job; job = job->next) {
        int64_t deadline_us = job->command->deadline_us;
        if (job->command->kind == COMMAND_SET || job->running || deadline_us == 0) {
            continue;
        }
        if (now_us < deadline_us) {
            next_us = earlier(next_us, deadline_us);
        } else {
            job_abandon(job, RESULT_EXPIRED, "not begun within its message expiry");
        }
    }
    return next_us;
}

int64_t queue_expire(struct queue *queue, int64_t now_us, const char *fault) {
    int64_t next_us = expire_reads(queue, now_us);
    const struct job *hindered = NULL;
    for (struct write *write = queue->writes; write; write = write->next) {
        if (write->phase == WRITE_ENDED || write->job->running) {
            continue;
        }
        hindered = write->hindered ? write->job : hindered;
        int64_t expires_us = queue_expires_at(queue, write, fault != NULL, write->job == hindered);
        if (now_us < expires_us) {
            next_us = earlier(next_us, expires_us);
        } else {
            expire(queue, write, now_us, fault);
        }
    }
    drop_ended(queue);
    return next_us;
}

bool queue_is_urgent(const struct queue *queue, int64_t now_us) {
    for (const struct job *job = queue->jobs; job; job = job->next) {
        if (now_us < job->arrived_us + queue->settings.expiry_us) {
            return true;
        }
    }
    return false;
}

/* ---- Arriving ------------------------------------------------------------------------------- */

void write_adopt_schema(struct write *write, struct schema *schema) {
    struct text error = {0};
    const struct point *point = job_parse_entry(write->job, write->entry, schema, &write->value,
                                                &write->value_text, &error);
    text_free(&error);
    schema_retain(schema);
    schema_release(write->schema);
    write->schema = schema;
    write->point = &point->declared;
}

/* `ninepin write` must end, so its stop may expire like that for an offline device. */
static void keep_stop(struct write *write) {
    write->never_expires = write->is_stop && !write->job->command->local;
}

/* The entries of a valid `set`, as a list. */
static struct write *writes_of(const struct queue *queue, struct job *job, struct schema *schema) {
    struct write *first = NULL;
    for (size_t i = job->command->entry_count; i-- > 0;) {
        struct write *write = xcalloc(1, sizeof *write);
        *write = (struct write){.next = first, .job = job, .entry = i, .ready_us = job->arrived_us};
        write_adopt_schema(write, schema);
        write->is_stop = (write->point->flags & NP_RUN_SWITCH) &&
                         write->value.kind == NP_IS_BOOLEAN && !write->value.on;
        if (queue->online) {
            keep_stop(write);
        }
        first = write;
    }
    return first;
}

/* The newer value stays at the back rather than filling the gap, so that it remains behind every
 * command that was sent before it. */
static void supersede(struct queue *queue) {
    static const struct outcome superseded = {
        .status = RESULT_SUPERSEDED, .error = "a newer command for this point took its place"};
    for (struct write *write = queue->writes; write; write = write->next) {
        if (!is_waiting(write) || write->job->running || !is_alone(write) || write->is_stop ||
            write->point->type > NP_TEXT) {
            continue;
        }
        for (const struct write *newer = write->next; newer; newer = newer->next) {
            if (newer->phase != WRITE_ENDED && is_alone(newer) &&
                write_has_same_point(write, newer)) {
                end_write(write, &superseded);
                break;
            }
        }
    }
    drop_ended(queue);
}

static void append(struct queue *queue, struct job *jobs, struct write *writes) {
    struct job **job_end = &queue->jobs;
    while (*job_end) {
        job_end = &(*job_end)->next;
    }
    *job_end = jobs;
    struct write **write_end = &queue->writes;
    while (*write_end) {
        write_end = &(*write_end)->next;
    }
    *write_end = writes;
}

/* Whether the newest job has made the queue too long or too large. One that has taken the place of
 * an older one has not. */
static bool has_overfilled(const struct queue *queue, size_t length_before, size_t size_before,
                           bool is_set, bool has_stop) {
    size_t longest = is_set ? MAX_LENGTH + (has_stop ? ROOM_FOR_STOPS : 0) : MAX_LENGTH_FOR_READS;
    return (queue->length > longest && queue->length > length_before) ||
           (queue->size > MAX_SIZE && queue->size > size_before && !has_stop);
}

/* A command ages on its way here too. */
static int64_t first_expiry(const struct queue *queue, const struct command *command,
                            int64_t now_us) {
    int64_t sent_us = command->sent_us ? earlier(command->sent_us, now_us) : now_us;
    return earlier(sent_us + queue->settings.expiry_us,
                   command->deadline_us ? command->deadline_us : NEVER);
}

void queue_submit(struct queue *queue, struct job *job, struct schema *schema, int64_t now_us) {
    const struct command *command = job->command;
    bool is_set = command->kind == COMMAND_SET;
    if (command->fault) {
        job_abandon(job, RESULT_REJECTED, command->fault);
    }
    if (command->fault || (is_set && !job_validate(job, schema))) {
        job_free(job);
        return;
    }
    job->arrived_us = now_us;
    job->expires_us = first_expiry(queue, command, now_us);
    job->checked = !is_set;
    struct write *writes = is_set ? writes_of(queue, job, schema) : NULL;
    append(queue, job, writes);
    size_t length_before = queue->length++;
    size_t size_before = queue->size;
    queue->size += job->size;

    bool has_stop = false;
    for (struct write *write = writes; write; write = write->next) {
        has_stop |= write->is_stop;
        /* One that comes too late must not take the place of one that came in time. */
        if (is_waiting(write) && !write->is_stop && job->expires_us <= now_us) {
            expire(queue, write, now_us, NULL);
        }
    }
    job->running = true;
    supersede(queue);
    if (has_overfilled(queue, length_before, size_before, is_set, has_stop)) {
        job_abandon(job, RESULT_REJECTED, "the device's command queue is full");
    }
    job->running = false;
    drop_ended(queue);
}

/* ---- Outages and reloads -------------------------------------------------------------------- */

void queue_rewind_stop(struct queue *queue, struct write *stop) {
    if (stop->phase == WRITE_SETTLING) {
        write_history_doubt(&queue->history, stop->settled_us);
    }
    stop->phase = WRITE_WAITING;
    stop->ready_us = stop->job->arrived_us;
    stop->sends = 0;
    stop->busy_since_us = 0;
    stop->has_gone_ahead = false;
}

/* A stop that the instrument has acknowledged may be what has silenced it. It is not sent again,
 * for it would stop a machine that somebody has since switched on. */
void queue_set_online(struct queue *queue, bool online) {
    queue->online = online;
    for (struct write *write = queue->writes; write; write = write->next) {
        if (online) {
            keep_stop(write);
        } else if (write->is_stop && write->phase != WRITE_ENDED && !write->job->running &&
                   (!write->acknowledged || write->undone_by_us ||
                    queue_is_behind_a_start(queue, write))) {
            queue_rewind_stop(queue, write);
        }
    }
}

void queue_close(struct queue *queue, const char *reason) {
    queue->closed = reason;
    queue_expire(queue, 0, NULL);
}

void queue_pass_stops(struct queue *queue, struct queue *successor) {
    for (struct write *write = queue->writes; write; write = write->next) {
        if (write->phase != WRITE_ENDED && write->is_stop) {
            queue_rewind_stop(queue, write);
            write->job->checked = false;
        } else if (write->phase != WRITE_ENDED) {
            give_up(queue, write, "", queue->closed);
        }
    }
    drop_ended(queue);
    /* They are older than all that waits there. */
    append(queue, successor->jobs, successor->writes);
    successor->jobs = queue->jobs;
    successor->writes = queue->writes;
    successor->length += queue->length;
    successor->size += queue->size;
    queue->jobs = NULL;
    queue->writes = NULL;
    queue->length = queue->size = 0;
}

/* ---- Order ---------------------------------------------------------------------------------- */

/* Of all that is left of its `set`: once begun, a `set` no longer expires, so it must not wait. */
static int64_t gaps_end_at(const struct queue *queue, const struct write *first) {
    int64_t end_us = 0;
    for (const struct write *write = first; write && write->job == first->job;
         write = write->next) {
        const struct last_write *last = write_history_find(&queue->history, write->point->name);
        if (last && last->stored_us && is_waiting(write)) {
            end_us = later(end_us, last->stored_us + queue->settings.write_gap_us);
        }
    }
    return end_us;
}

static int64_t may_start_at(const struct queue *queue, const struct write *write) {
    return later(write->ready_us, queue->history.settling_until_us);
}

/* Writes keep their order. A stop that is alone in its command passes those that cannot start the
 * machine. Otherwise it keeps its place, but if that means waiting, it is sent now as well. */
static bool may_send_stop(const struct queue *queue, const struct write *stop,
                          const struct write *first, int64_t now_us) {
    if (stop == first || (is_alone(stop) && !queue_is_behind_a_start(queue, stop))) {
        return true;
    }
    bool must_wait =
        queue_first_settling(queue) || first->hindered || may_start_at(queue, first) > now_us;
    return must_wait && !stop->has_gone_ahead;
}

/* What keeps failing must not have the bus to itself, nor hold up another stop. */
static enum priority priority_for_stop(const struct write *write) {
    return write->hindered ? PRIORITY_COMMAND : PRIORITY_STOP;
}

static struct step more_urgent(struct step step, struct step other) {
    bool other_is = other.priority < step.priority ||
                    (other.priority == step.priority && other.ready_us < step.ready_us);
    return other_is ? other : step;
}

struct step queue_next(const struct queue *queue, int64_t now_us) {
    struct step step = NO_STEP;
    struct write *first = NULL;
    bool stop_waits = false;
    for (struct write *write = queue->writes; write; write = write->next) {
        if (!is_waiting(write)) {
            continue;
        }
        first = first ? first : write;
        stop_waits |= write->is_stop;
        if (write->is_stop && write->ready_us <= now_us &&
            may_send_stop(queue, write, first, now_us)) {
            step =
                more_urgent(step, (struct step){write, priority_for_stop(write), write->ready_us});
        }
    }
    /* No other write goes out while one is settling. It might read the old value and send it back:
     * protocols write whole registers and blocks, and one value may lie behind several points. */
    struct write *settling = queue_first_settling(queue);
    if (settling) {
        return more_urgent(step, (struct step){settling, PRIORITY_COMMAND, settling->ready_us});
    }
    if (step.write || !first) {
        return step;
    }
    if (stop_waits) {
        return (struct step){first, priority_for_stop(first), may_start_at(queue, first)};
    }
    int64_t ready_us = later(may_start_at(queue, first), gaps_end_at(queue, first));
    return (struct step){first, PRIORITY_COMMAND, ready_us};
}

struct step queue_next_for_stop(const struct queue *queue, int64_t now_us, int64_t deadline_us) {
    const struct write *stop = queue->writes;
    while (stop && !stop->is_stop) {
        stop = stop->next;
    }
    struct step step = stop ? queue_next(queue, now_us) : NO_STEP;
    bool is_first_try =
        step.priority == PRIORITY_STOP && step.write->sends == 0 && step.ready_us <= now_us;
    return is_first_try || later(step.ready_us, now_us) < deadline_us ? step : NO_STEP;
}

/* ---- Jobs ----------------------------------------------------------------------------------- */

struct job *queue_oldest(const struct queue *queue, enum command_kind kind) {
    struct job *job = queue->jobs;
    while (job && job->command->kind != kind) {
        job = job->next;
    }
    return job;
}

struct job *queue_take_read(struct queue *queue, enum command_kind kind) {
    struct job *job = queue->jobs;
    while (job && (job->command->kind != kind || job->running)) {
        job = job->next;
    }
    if (job) {
        job->running = true;
    }
    return job;
}

struct job *queue_take_unchecked(struct queue *queue) {
    struct job *job = queue->jobs;
    while (job && job->checked) {
        job = job->next;
    }
    if (job) {
        job->running = job->checked = true;
    }
    return job;
}

void queue_release(struct queue *queue, struct job *job) {
    job->running = false;
    /* If it has not been sent after all, what came meanwhile takes its place now. */
    supersede(queue);
}
