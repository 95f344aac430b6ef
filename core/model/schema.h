/* What a device is and offers: its codec's declaration under the site's rules. A schema never
 * changes once it is built, so threads share it by counting references. */
#ifndef CORE_MODEL_SCHEMA_H
#define CORE_MODEL_SCHEMA_H

#include "core/base/memory.h"
#include "core/base/text.h"

#include <ninepin/codec.h>
#include <stdatomic.h>

enum lock {
    UNLOCKED,
    LOCKED_READ_ONLY, /* The point, or the whole device, cannot be written. */
    LOCKED_GUARDED,   /* Guarded, and not in `allow`. */
    LOCKED_LOCAL,     /* For `ninepin write` alone. */
};

struct point {
    np_point declared;
    enum lock lock;
    /* What may be written to a number, after `limits`, in units of the declared decimals. */
    int64_t min, max, step, origin;
};

struct identity_entry {
    const char *key, *text;
};

struct schema {
    atomic_uint references;
    const char *device, *label, *codec;
    bool read_only;
    struct identity_entry *identity;
    size_t identity_count;
    struct arena strings; /* Of the members above. */

    struct point *points;
    size_t point_count;
    np_thermostat *thermostats;
    size_t thermostat_count;
    struct arena point_strings; /* Of the points and the thermostats. */
    struct schema *point_owner; /* The schema whose points and thermostats these are, or NULL. */
};

struct schema *schema_new(void);
struct schema *schema_retain(struct schema *schema);
void schema_release(struct schema *schema); /* Takes NULL. */

/* If `other` has exactly the same points and thermostats, a schema that no other thread knows yet
 * frees its own and uses those. Points take most of a device's memory, and a large site has many
 * devices of one kind. */
bool schema_share_points(struct schema *schema, struct schema *other);

/* These return NULL if there is none. */
const struct point *schema_find(const struct schema *schema, const char *name);
/* The search begins at `hint`, if that is given, which is left at the next point. */
const struct point *schema_find_id(const struct schema *schema, int id, size_t *hint);
const char *schema_identity(const struct schema *schema, const char *key);

/* Appends the `meta` object. */
void schema_to_json(const struct schema *schema, struct text *json);

/* No point may have the name of another member of a reading or a command, and no device that of one
 * of the agent's own topics. Both lists end with NULL. */
extern const char *const reserved_point_names[];
extern const char *const reserved_device_names[];

/* True of the points that appear in a reading. */
bool point_is_in_state(const np_point *point);
const char *point_type_name(np_type type);

#endif
