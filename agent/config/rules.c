#include "agent/config/rules.h"

#include "agent/config/options.h"
#include "agent/instrument/declaration.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* ---- Reading. A rule keeps its index, with the point "" if it is wrong. --------------------- */

static struct limit read_limit(np_options *entry) {
    struct limit limit = {"", -INFINITY, INFINITY};
    if (options_require(entry, "point", "\"temperature_setpoint\"")) {
        options_line(entry, "point", &limit.point);
    }
    entry->number(entry, "min", -1e18, 1e18, &limit.min);
    entry->number(entry, "max", -1e18, 1e18, &limit.max);
    if (!entry->has(entry, "min") && !entry->has(entry, "max")) {
        entry->complain(entry, NULL, "a limit needs `min`, `max` or both");
    } else if (limit.min > limit.max) {
        entry->complain(entry, "min", "the limit is empty: `min` (%.15g) is above `max` (%.15g)",
                        limit.min, limit.max);
    }
    return limit;
}

void rules_read(np_options *device, struct instrument *instrument) {
    struct device_settings *settings = &instrument->settings;
    device->boolean(device, "read_only", &settings->read_only);

    settings->limit_count = options_count(device, "limits", MAX_POINTS, "points");
    settings->limits =
        arena_alloc(&instrument->arena, settings->limit_count * sizeof *settings->limits);
    for (size_t i = 0; i < settings->limit_count; i++) {
        settings->limits[i] = read_limit(options_item(device, "limits", i));
    }

    settings->allow_count = options_count(device, "allow", MAX_POINTS, "points");
    settings->allow =
        arena_alloc(&instrument->arena, settings->allow_count * sizeof *settings->allow);
    for (size_t i = 0; i < settings->allow_count; i++) {
        settings->allow[i] = "";
        options_line(options_item(device, "allow", i), NULL, &settings->allow[i]);
    }
}

/* ---- Checking ------------------------------------------------------------------------------- */

static bool takes_limit(const np_point *point) {
    return point->type == NP_NUMBER && (point->flags & NP_WRITE);
}

static bool is_guarded(const np_point *point) {
    return (point->flags & NP_GUARDED) && (point->flags & NP_WRITE);
}

const struct point *rules_find_point(np_options *entry, const char *key, const char *name,
                                     const struct schema *schema, bool (*fits)(const np_point *)) {
    const struct point *point = schema_find(schema, name);
    if (!point && name[0]) {
        const char **known = xcalloc(schema->point_count + 1, sizeof *known);
        for (size_t i = 0, count = 0; i < schema->point_count; i++) {
            if (!fits || fits(&schema->points[i].declared)) {
                known[count++] = schema->points[i].declared.name;
            }
        }
        options_unknown(entry, key, "point", name, known);
        free(known);
    }
    return point;
}

static bool binds_others(const struct schema *schema, const char *name) {
    for (size_t i = 0; i < schema->point_count; i++) {
        const char *limited_by = schema->points[i].declared.limited_by;
        if (limited_by && strcmp(limited_by, name) == 0) {
            return true;
        }
    }
    return false;
}

/* The margin forgives a range that was computed, such as 32767 * 0.1. */
static bool check_bound(np_options *entry, const char *key, double bound, const np_point *point) {
    double margin = fabs(bound) * 1e-12;
    if (isinf(bound) || (bound >= point->min - margin && bound <= point->max + margin)) {
        return true;
    }
    entry->complain(entry, key,
                    "the limit's `%s` (%.15g) is outside the range of \"%s\", %.15g to %.15g", key,
                    bound, point->name, point->min, point->max);
    return false;
}

static void check_limit(np_options *entry, const struct limit *limit, const struct schema *schema) {
    const struct point *point = rules_find_point(entry, "point", limit->point, schema, takes_limit);
    if (point && takes_limit(&point->declared)) {
        bool inside = check_bound(entry, "min", limit->min, &point->declared);
        inside &= check_bound(entry, "max", limit->max, &point->declared);
        if (inside && limit->min <= limit->max && point->min > point->max) {
            entry->complain(entry, NULL, "the limits leave \"%s\" no value that can be written",
                            limit->point);
        }
    } else if (point && !binds_others(schema, limit->point)) {
        entry->complain(entry, "point", "\"%s\" is not a writable number, so it takes no limit",
                        limit->point);
    }
}

static void check_allowed(np_options *entry, const char *name, const struct schema *schema) {
    const struct point *point = rules_find_point(entry, NULL, name, schema, is_guarded);
    if (point && !is_guarded(&point->declared)) {
        entry->complain(
            entry, NULL,
            "\"%s\" is not a guarded point; `allow` unlocks those, and restricts nothing", name);
    }
}

void rules_check(np_options *device, const struct instrument *instrument) {
    const struct device_settings *settings = &instrument->settings;
    for (size_t i = 0; i < settings->limit_count; i++) {
        check_limit(options_item(device, "limits", i), &settings->limits[i], instrument->schema);
    }
    for (size_t i = 0; i < settings->allow_count; i++) {
        check_allowed(options_item(device, "allow", i), settings->allow[i], instrument->schema);
    }
    if (settings->read_only && settings->allow_count > 0) {
        options_warn(device, "allow", "`allow` has no effect while `read_only` is true");
    }
}
