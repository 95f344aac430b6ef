#include "topics/discovery_entity.h"

#include "core/base/json.h"
#include "core/base/words.h"
#include "core/numbers/decimal.h"

#include <string.h>

void entity_printf(const struct entity *entity, const char *key, const char *format, ...) {
    struct text value = {0};
    va_list arguments;
    va_start(arguments, format);
    text_vprintf(&value, format, arguments);
    va_end(arguments);
    json_add_string(entity->json, key, text_string(&value));
    text_free(&value);
}

void entity_topic(const struct entity *entity, const char *key, const char *leaf) {
    const char *base = entity->discovery->space->base;
    if (entity->schema) {
        entity_printf(entity, key, "%s/%s/%s", base, entity->schema->device, leaf);
    } else {
        entity_printf(entity, key, "%s/%s", base, leaf);
    }
}

void entity_command_topic(const struct entity *entity, const char *key, const struct point *point) {
    entity_printf(entity, key, "%s/%s/%s/set", entity->discovery->space->base,
                  entity->schema->device, point->declared.name);
}

/* After a dot, Jinja prefers a Python method to a key. */
static bool is_dictionary_method(const char *name) {
    static const char *const methods[] = {"clear",      "copy",   "fromkeys", "get",
                                          "items",      "keys",   "pop",      "popitem",
                                          "setdefault", "update", "values"};
    return words_include(methods, NP_COUNT(methods), name);
}

void entity_template(const struct entity *entity, const char *key, const struct point *point,
                     const char *pattern) {
    const char *name = point->declared.name;
    struct text expression = {0};
    for (const char *at = pattern; *at; at++) {
        if (at[0] == '$' && at[1] == '$') {
            text_append_bytes(&expression, at++, 1);
        } else if (*at != '$') {
            text_append_bytes(&expression, at, 1);
        } else if (is_dictionary_method(name)) {
            text_printf(&expression, "value_json.get('%s')", name);
        } else {
            text_printf(&expression, "value_json.%s", name);
        }
    }
    entity_printf(entity, key, "{{ %s }}", text_string(&expression));
    text_free(&expression);
}

void entity_present(const struct entity *entity, const struct point *point, const char *name,
                    bool control) {
    const np_point *declared = &point->declared;
    int before = (int)strcspn(name, "$");
    entity_printf(entity, "name", "%.*s%s%s", before, name, declared->label, name + before + 1);
    const char *usual_icon = declared->flags & NP_RUN_SWITCH ? "mdi:power" : NULL;
    json_add_string(entity->json, "icon", declared->icon ? declared->icon : usual_icon);
    if (!(declared->flags & NP_MAIN)) {
        json_add_string(entity->json, "entity_category", control ? "config" : "diagnostic");
    }
}

void entity_attributes(const struct entity *entity, const char *leaf) {
    entity_topic(entity, "json_attributes_topic", leaf);
}

static void add_decimal(const struct entity *entity, const char *key, np_decimal number) {
    char digits[DECIMAL_TEXT_SIZE];
    decimal_format(number, digits);
    json_add_raw(entity->json, key, digits);
}

void entity_number(const struct entity *entity, const char *key, const struct point *point,
                   int64_t units) {
    add_decimal(entity, key, (np_decimal){units, point->declared.decimals});
}

void entity_step(const struct entity *entity, const char *key, const struct point *point,
                 np_decimal finest) {
    np_decimal step = {point->step, point->declared.decimals};
    add_decimal(entity, key, decimal_compare(step, finest) < 0 ? finest : step);
}
