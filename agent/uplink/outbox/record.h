/* A report that is kept. It never changes; its references are counted under the uplink's lock. */
#ifndef AGENT_UPLINK_OUTBOX_RECORD_H
#define AGENT_UPLINK_OUTBOX_RECORD_H

#include "core/model/report.h"

/* The order in which a backlog is delivered; a full outbox gives up the last rank first. */
enum rank { RANK_EVENT, RANK_ANSWER, RANK_READING, RANK_REJECTION, RANK_COUNT };

/* The run of the agent that a record is from. */
struct origin {
    int64_t run; /* Its number in the database; 0 for a record that has not been read back. */
    const char *run_id;
    bool earlier_boot;      /* Its monotonic clock is gone, so that its time needs: */
    int64_t wall_offset_us; /* Wall time less monotonic time, as last known. */
};

/* A stored record's place among those of its broker and rank. */
struct position {
    int64_t run;
    uint64_t id;
};

struct record {
    unsigned references;
    enum report_kind kind;
    enum rank rank;
    uint64_t id; /* Rises within a run. */
    struct origin origin;
    int64_t monotonic_us;
    int64_t store_by_us; /* When it goes to disk, unless it has been acknowledged. */
    uint64_t seq;
    const char *device, *document, *members;
    size_t size;
    char strings[];
};

/* Copies a report that has members. */
struct record *record_new(const struct report *report, const struct origin *origin);
struct record *record_retain(struct record *record);
void record_release(struct record *record); /* Takes NULL. */
/* Puts a reference to `record`, which may be NULL, in the place of the one that was kept. */
void record_replace(struct record **kept, struct record *record);

struct report record_report(const struct record *record);
int64_t record_unix_ms(const struct record *record);
/* Appends it as report_to_json does. `run_id` is that of the present run. */
void record_to_json(const struct record *record, const char *run_id, struct text *json);

static inline struct position record_position(const struct record *record) {
    return (struct position){record->origin.run, record->id};
}

static inline bool position_precedes(struct position a, struct position b) {
    return a.run < b.run || (a.run == b.run && a.id < b.id);
}

#endif
