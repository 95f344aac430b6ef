/* What was last read from one instrument, and how each of its groups is faring. No I/O. */
#ifndef AGENT_BUS_VALUES_H
#define AGENT_BUS_VALUES_H

#include "agent/instrument/call.h"

/* A group is read as often as its most restless point needs. */
enum pace {
    PACE_OWN, /* Only at `group.interval_us`. */
    PACE_FIXED,
    PACE_SETTING,
    PACE_MEASUREMENT,
    PACE_CONSUMED,
};

enum urgency {
    NOT_DUE,
    DUE_BETWEEN_POLLS, /* The next reading will show it. */
    DUE_AFTER_WRITE,   /* Also between polls, but it has a reading of its own. */
    DUE_IN_POLL,
};

struct group {
    int id;
    enum pace pace;
    int64_t interval_us, next_us; /* Of points with an interval of their own; else 0. */
    enum urgency due;
    bool tried;            /* Since the instrument came online. */
    np_status status;      /* Of the last try. */
    unsigned failures;     /* Tries in a row without a sound answer. */
    unsigned busy_replies; /* In a row. */
    bool unconfirmed;      /* A counter of it waits for a second read, */
    bool confirm_at_once;  /* and has never had a value. */
    bool fault_logged;
    int64_t tried_us, answered_us;
};

/* A column has one value for each point of the schema, and owns their texts. */
enum column {
    COLUMN_CURRENT,
    COLUMN_PUBLISHED, /* With publish = "change". */
    COLUMN_TRUSTED,   /* A counter's last good value. */
    COLUMN_SUSPECT,   /* A counter's value that was held back. */
    COLUMN_COUNT,
};

struct values {
    struct schema *schema;
    np_value *columns[COLUMN_COUNT]; /* Each is NULL until it gets a value: most need only one. */
    struct group *groups;
    size_t group_count;
};

/* Moves to another schema. Values and groups carry over; those that were regrouped fall due. */
void values_adopt(struct values *values, struct schema *schema);
void values_free(struct values *values);

struct group *values_group(const struct values *values, int id); /* Or NULL. */
np_value values_get(const struct values *values, const struct point *point);

void values_forget_all(struct values *values);
void values_forget_group(struct values *values, int id);
/* Stores null for a value outside a read-only point's range, and for a counter's unlikely value
 * until a second read agrees. */
void values_store(struct values *values, const struct emitted *emitted, size_t count);

/* Appends every readable point as a member. */
void values_to_json(const struct values *values, struct text *json);
/* When the values were read that are new since `since_us`: the oldest of the measurements, or
 * without any the newest of the rest. NEVER if nothing is new. */
int64_t values_read_at(const struct values *values, int64_t since_us);

/* Whether a value has moved beyond its deadband since values_note_published. */
bool values_have_changed(const struct values *values);
void values_note_published(struct values *values);

#endif
