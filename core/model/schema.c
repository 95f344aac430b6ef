#include "core/model/schema.h"

#include "core/base/json.h"
#include "core/base/words.h"
#include "core/numbers/decimal.h"

#include <stdlib.h>
#include <string.h>

const char *const reserved_point_names[] = {"time", "run_id", "seq", "id", NULL};
const char *const reserved_device_names[] = {"status", "diagnostics", NULL};

struct schema *schema_new(void) {
    struct schema *schema = xcalloc(1, sizeof *schema);
    atomic_init(&schema->references, 1);
    return schema;
}

struct schema *schema_retain(struct schema *schema) {
    atomic_fetch_add(&schema->references, 1);
    return schema;
}

static void free_points(struct schema *schema) {
    arena_free(&schema->point_strings);
    free(schema->points);
    free(schema->thermostats);
}

void schema_release(struct schema *schema) {
    while (schema && atomic_fetch_sub(&schema->references, 1) == 1) {
        struct schema *owner = schema->point_owner;
        if (!owner) {
            free_points(schema);
        }
        arena_free(&schema->strings);
        free(schema->identity);
        free(schema);
        schema = owner;
    }
}

/* ---- Sharing -------------------------------------------------------------------------------- */

_Static_assert(NP_ABI_VERSION == 2, "compare any new members of np_point and np_thermostat below");

static bool same_words(const char *const *a, const char *const *b) {
    bool same = !a == !b && words_count(a) == words_count(b);
    for (size_t i = 0; same && a && a[i]; i++) {
        same = same_string(a[i], b[i]);
    }
    return same;
}

static bool same_declaration(const np_point *a, const np_point *b) {
    return a->id == b->id && same_string(a->name, b->name) && same_string(a->label, b->label) &&
           a->type == b->type && a->flags == b->flags && a->group == b->group &&
           same_string(a->unit, b->unit) && same_string(a->device_class, b->device_class) &&
           a->decimals == b->decimals && a->min == b->min && a->max == b->max &&
           a->step == b->step && a->origin == b->origin &&
           same_string(a->limited_by, b->limited_by) && same_words(a->options, b->options) &&
           same_words(a->option_labels, b->option_labels) && same_string(a->icon, b->icon) &&
           a->deadband == b->deadband && a->read_step == b->read_step &&
           a->interval_ms == b->interval_ms;
}

static bool same_point(const struct point *a, const struct point *b) {
    return same_declaration(&a->declared, &b->declared) && a->lock == b->lock && a->min == b->min &&
           a->max == b->max && a->step == b->step && a->origin == b->origin;
}

static bool same_thermostat(const np_thermostat *a, const np_thermostat *b) {
    return same_string(a->name, b->name) && same_string(a->label, b->label) &&
           a->can_cool == b->can_cool && same_string(a->temperature, b->temperature) &&
           same_string(a->setpoint, b->setpoint) && same_string(a->power, b->power) &&
           same_string(a->heating, b->heating) && same_string(a->preset, b->preset) &&
           same_string(a->humidity, b->humidity) &&
           same_string(a->humidity_setpoint, b->humidity_setpoint);
}

bool schema_share_points(struct schema *schema, struct schema *other) {
    bool same = !schema->point_owner && schema->point_count == other->point_count &&
                schema->thermostat_count == other->thermostat_count;
    for (size_t i = 0; same && i < schema->point_count; i++) {
        same = same_point(&schema->points[i], &other->points[i]);
    }
    for (size_t i = 0; same && i < schema->thermostat_count; i++) {
        same = same_thermostat(&schema->thermostats[i], &other->thermostats[i]);
    }
    if (same) {
        free_points(schema);
        schema->point_owner = schema_retain(other->point_owner ? other->point_owner : other);
        schema->points = other->points;
        schema->thermostats = other->thermostats;
    }
    return same;
}

/* ---- Looking up ----------------------------------------------------------------------------- */

const struct point *schema_find(const struct schema *schema, const char *name) {
    for (size_t i = 0; name && i < schema->point_count; i++) {
        if (strcmp(schema->points[i].declared.name, name) == 0) {
            return &schema->points[i];
        }
    }
    return NULL;
}

const struct point *schema_find_id(const struct schema *schema, int id, size_t *hint) {
    for (size_t i = 0; i < schema->point_count; i++) {
        size_t index = (i + (hint ? *hint : 0)) % schema->point_count;
        if (schema->points[index].declared.id == id) {
            if (hint) {
                *hint = index + 1;
            }
            return &schema->points[index];
        }
    }
    return NULL;
}

const char *schema_identity(const struct schema *schema, const char *key) {
    for (size_t i = 0; i < schema->identity_count; i++) {
        if (strcmp(schema->identity[i].key, key) == 0) {
            return schema->identity[i].text;
        }
    }
    return NULL;
}

bool point_is_in_state(const np_point *point) {
    return (point->flags & NP_READ) && point->type <= NP_TEXT;
}

const char *point_type_name(np_type type) {
    static const char *const names[] = {
        [NP_NUMBER] = "number", [NP_BOOLEAN] = "boolean",   [NP_CHOICE] = "choice",
        [NP_TEXT] = "text",     [NP_DOCUMENT] = "document", [NP_ACTION] = "action",
        [NP_EVENT] = "event",
    };
    return names[type];
}

/* ---- The `meta` object ---------------------------------------------------------------------- */

static const char *access_name(const struct point *point) {
    bool readable = point->declared.flags & NP_READ;
    if (point->lock == UNLOCKED) {
        return readable ? "read_write" : "write";
    }
    return readable ? "read" : "none";
}

static void add_units(struct text *json, const char *key, int64_t units, int decimals) {
    char digits[DECIMAL_TEXT_SIZE];
    decimal_format((np_decimal){units, decimals}, digits);
    json_add_raw(json, key, digits);
}

static void add_point(struct text *json, const struct point *point) {
    const np_point *declared = &point->declared;
    json_key(json, declared->name);
    text_append(json, "{");
    json_add_string(json, "label", declared->label);
    json_add_string(json, "type", point_type_name(declared->type));
    json_add_string(json, "access", access_name(point));
    json_add_string(json, "unit", declared->unit);
    json_add_string(json, "class", declared->device_class);
    if (declared->flags & NP_GUARDED) {
        json_add_boolean(json, "guarded", true);
    }
    if (declared->type == NP_NUMBER && (declared->flags & NP_WRITE)) {
        add_units(json, "min", point->min, declared->decimals);
        add_units(json, "max", point->max, declared->decimals);
        add_units(json, "step", point->step, declared->decimals);
    }
    if (declared->options) {
        json_add_strings(json, declared->type == NP_DOCUMENT ? "columns" : "options",
                         declared->options);
    }
    text_append(json, "}");
}

void schema_to_json(const struct schema *schema, struct text *json) {
    text_append(json, "{");
    json_add_string(json, "name", schema->device);
    json_add_string(json, "label", schema->label);
    json_add_string(json, "codec", schema->codec);
    for (size_t i = 0; i < schema->identity_count; i++) {
        json_add_string(json, schema->identity[i].key, schema->identity[i].text);
    }
    json_add_raw(json, "points", "{");
    for (size_t i = 0; i < schema->point_count; i++) {
        add_point(json, &schema->points[i]);
    }
    text_append(json, "}}");
}
