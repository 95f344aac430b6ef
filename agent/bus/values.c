#include "agent/bus/values.h"

#include "agent/bus/value.h"
#include "agent/system/clock.h"
#include "core/base/json.h"

#include <float.h>
#include <stdlib.h>
#include <string.h>

static np_value get(const struct values *values, enum column column, size_t index) {
    return values->columns[column] ? values->columns[column][index] : NULL_VALUE;
}

static void set(struct values *values, enum column column, size_t index, np_value value) {
    if (!values->columns[column] && value.kind != NP_IS_NULL) {
        values->columns[column] = xcalloc(values->schema->point_count, sizeof value);
    }
    if (values->columns[column]) {
        value_assign(&values->columns[column][index], value);
    }
}

static size_t index_of(const struct values *values, const struct point *point) {
    return (size_t)(point - values->schema->points);
}

/* ---- Groups and schemas --------------------------------------------------------------------- */

static bool is_polled(const np_point *point) {
    return point_is_in_state(point) || point->type == NP_EVENT;
}

static enum pace pace_of(const np_point *point) {
    if (point->flags & NP_CONSUMED) {
        return PACE_CONSUMED;
    }
    if (point->interval_ms > 0) {
        return PACE_OWN;
    }
    if (point->flags & NP_FIXED) {
        return PACE_FIXED;
    }
    return point->flags & NP_SETTING ? PACE_SETTING : PACE_MEASUREMENT;
}

struct group *values_group(const struct values *values, int id) {
    for (size_t i = 0; i < values->group_count; i++) {
        if (values->groups[i].id == id) {
            return &values->groups[i];
        }
    }
    return NULL;
}

static void join_group(struct values *values, const struct values *old, const np_point *point) {
    struct group *group = values_group(values, point->group);
    if (!group) {
        const struct group *before = values_group(old, point->group);
        values->groups = xrealloc(values->groups, values->group_count + 1, sizeof *group);
        group = &values->groups[values->group_count++];
        *group = before ? *before : (struct group){.id = point->group};
        group->pace = PACE_OWN;
        group->interval_us = 0;
    }
    group->pace = pace_of(point) > group->pace ? pace_of(point) : group->pace;
    if (pace_of(point) == PACE_OWN) {
        int64_t interval_us = point->interval_ms * MILLISECOND_US;
        group->interval_us = earlier(interval_us, group->interval_us ? group->interval_us : NEVER);
    }
}

static void make_due(struct values *values, int id) {
    struct group *group = values_group(values, id);
    if (group) {
        group->due = DUE_IN_POLL;
    }
}

/* A choice is an index, which may mean another word now. */
static bool still_holds(const np_point *before, const np_point *now, np_value value) {
    return value_fits(now, value) &&
           (value.kind != NP_IS_CHOICE ||
            strcmp(before->options[value.choice], now->options[value.choice]) == 0);
}

static void carry_over(struct values *values, const struct values *old, size_t index) {
    const np_point *point = &values->schema->points[index].declared;
    const struct point *before = schema_find(old->schema, point->name);
    bool holds = before && still_holds(&before->declared, point, values_get(old, before));
    for (enum column column = 0; holds && column < COLUMN_COUNT; column++) {
        set(values, column, index, get(old, column, index_of(old, before)));
    }
    if (!holds || before->declared.group != point->group) {
        make_due(values, point->group);
        make_due(values, before ? before->declared.group : point->group);
    }
}

void values_adopt(struct values *values, struct schema *schema) {
    struct values old = *values;
    *values = (struct values){.schema = schema_retain(schema)};
    for (size_t i = 0; i < schema->point_count; i++) {
        if (is_polled(&schema->points[i].declared)) {
            join_group(values, &old, &schema->points[i].declared);
        }
    }
    for (size_t i = 0; old.schema && i < schema->point_count; i++) {
        if (is_polled(&schema->points[i].declared)) {
            carry_over(values, &old, i);
        }
    }
    values_free(&old);
}

void values_free(struct values *values) {
    for (enum column column = 0; column < COLUMN_COUNT; column++) {
        for (size_t i = 0; values->schema && i < values->schema->point_count; i++) {
            set(values, column, i, NULL_VALUE);
        }
        free(values->columns[column]);
    }
    schema_release(values->schema);
    free(values->groups);
}

np_value values_get(const struct values *values, const struct point *point) {
    return get(values, COLUMN_CURRENT, index_of(values, point));
}

void values_forget_all(struct values *values) {
    for (size_t i = 0; i < values->schema->point_count; i++) {
        set(values, COLUMN_CURRENT, i, NULL_VALUE);
    }
}

void values_forget_group(struct values *values, int id) {
    for (size_t i = 0; i < values->schema->point_count; i++) {
        if (values->schema->points[i].declared.group == id) {
            set(values, COLUMN_CURRENT, i, NULL_VALUE);
        }
    }
}

/* ---- Values that cannot be true ------------------------------------------------------------- */

static bool has_reading_range(const np_point *point) {
    return !(point->flags & NP_WRITE) && point->min < point->max;
}

static bool is_outlier(const np_point *point, np_value value) {
    return has_reading_range(point) &&
           (value_to_double(value) < point->min || value_to_double(value) > point->max);
}

/* All ones in 16, 32, 48 or 64 bits is a multiple of 0xFFFF, and stays one when it is scaled. A
 * codec that knows the value better gives it as the point's `max`. */
static bool may_be_all_ones(const np_point *point, np_value value) {
    return value.kind == NP_IS_NUMERAL ||
           (value.number.units != 0 && value.number.units % UINT16_MAX == 0) ||
           (has_reading_range(point) && value_to_double(value) >= point->max);
}

/* Whether a counter would show `value` after `before`, which may be null. */
static bool is_likely_next(const np_point *point, np_value before, np_value value) {
    double least = before.kind == NP_IS_NULL ? DBL_MIN : value_to_double(before);
    return value_equal(before, value) ||
           (value_to_double(value) >= least && !may_be_all_ones(point, value));
}

/* A meter that is waking up may give 0 or all ones for a moment, and a consumer would book the
 * way back as consumption. */
static bool counter_is_believed(struct values *values, size_t index, np_value value) {
    const np_point *point = &values->schema->points[index].declared;
    np_value suspect = get(values, COLUMN_SUSPECT, index);
    bool believed = is_likely_next(point, get(values, COLUMN_TRUSTED, index), value) ||
                    (suspect.kind != NP_IS_NULL && is_likely_next(point, suspect, value));
    set(values, COLUMN_SUSPECT, index, believed ? NULL_VALUE : value);
    if (believed) {
        set(values, COLUMN_TRUSTED, index, value);
    }
    return believed;
}

static void store(struct values *values, const struct point *point, np_value value) {
    const np_point *declared = &point->declared;
    size_t index = index_of(values, point);
    bool is_number = value.kind == NP_IS_NUMBER || value.kind == NP_IS_NUMERAL;
    if (is_outlier(declared, value)) {
        value = NULL_VALUE;
    } else if (is_number && (declared->flags & NP_COUNTER) &&
               !counter_is_believed(values, index, value)) {
        value = NULL_VALUE;
        struct group *group = values_group(values, declared->group);
        if (group) {
            group->unconfirmed = true;
            group->confirm_at_once |= get(values, COLUMN_TRUSTED, index).kind == NP_IS_NULL;
        }
    }
    set(values, COLUMN_CURRENT, index, value);
}

void values_store(struct values *values, const struct emitted *emitted, size_t count) {
    size_t hint = 0;
    for (size_t i = 0; i < count; i++) {
        const struct point *point = schema_find_id(values->schema, emitted[i].id, &hint);
        if (point && value_fits(&point->declared, emitted[i].value)) {
            store(values, point, emitted[i].value);
        }
    }
}

/* ---- Readings ------------------------------------------------------------------------------- */

void values_to_json(const struct values *values, struct text *json) {
    for (size_t i = 0; i < values->schema->point_count; i++) {
        const np_point *point = &values->schema->points[i].declared;
        if (point_is_in_state(point)) {
            json_key(json, point->name);
            value_to_json(point, get(values, COLUMN_CURRENT, i), json);
        }
    }
}

int64_t values_read_at(const struct values *values, int64_t since_us) {
    int64_t oldest_measurement_us = NEVER;
    int64_t newest_us = 0;
    for (size_t i = 0; i < values->group_count; i++) {
        const struct group *group = &values->groups[i];
        if (group->tried && group->status == NP_OK && group->answered_us > since_us) {
            newest_us = later(newest_us, group->answered_us);
            if (group->pace == PACE_MEASUREMENT) {
                oldest_measurement_us = earlier(oldest_measurement_us, group->answered_us);
            }
        }
    }
    return earlier(oldest_measurement_us, newest_us ? newest_us : NEVER);
}

static bool has_changed(const np_point *point, np_value published, np_value current) {
    if (current.kind == NP_IS_NULL || published.kind == NP_IS_NULL) {
        return current.kind != published.kind;
    }
    return !(point->flags & NP_ALWAYS_MOVES) &&
           value_distance(current, published) > point->deadband;
}

bool values_have_changed(const struct values *values) {
    for (size_t i = 0; i < values->schema->point_count; i++) {
        const np_point *point = &values->schema->points[i].declared;
        if (point_is_in_state(point) &&
            has_changed(point, get(values, COLUMN_PUBLISHED, i), get(values, COLUMN_CURRENT, i))) {
            return true;
        }
    }
    return false;
}

void values_note_published(struct values *values) {
    for (size_t i = 0; i < values->schema->point_count; i++) {
        set(values, COLUMN_PUBLISHED, i, get(values, COLUMN_CURRENT, i));
    }
}
