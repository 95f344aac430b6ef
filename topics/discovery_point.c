/* One point as one entity. */
#include "topics/discovery_entity.h"

#include "core/base/json.h"
#include "core/numbers/decimal.h"

#include <string.h>
#include <strings.h>

/* Home Assistant drops a state that is longer. */
#define FITTED " | string | truncate(255, true, '', 0)"
/* A select takes the option "none" to mean unknown. The agent takes this for it as a value. */
#define NONE_OPTION "(none)"

static void add_state(const struct entity *entity, const struct point *point, const char *pattern) {
    if (point_is_in_state(&point->declared)) {
        entity_topic(entity, "state_topic", "state");
        entity_template(entity, "value_template", point, pattern);
    }
}

/* The declared max, if that switches the point's function off. */
static bool find_off_value(const struct point *point, char digits[DECIMAL_TEXT_SIZE]) {
    np_decimal off;
    if (!(point->declared.flags & NP_OFF_AT_MAX) ||
        !decimal_from_double(point->declared.max, point->declared.decimals, &off)) {
        return false;
    }
    decimal_format(off, digits);
    return true;
}

static void describe_measurement(const struct entity *entity, const struct point *point) {
    char off[DECIMAL_TEXT_SIZE];
    struct text pattern = {0};
    text_append(&pattern, VALUE);
    if (find_off_value(point, off)) {
        text_printf(&pattern, " if " VALUE " != %s else None", off);
    }
    add_state(entity, point, text_string(&pattern));
    text_free(&pattern);
    json_add_string(entity->json, "unit_of_measurement", point->declared.unit);
    json_add_string(entity->json, "state_class", point_state_class(&point->declared));
    if (!(point->declared.flags & NP_ANY_DECIMALS)) {
        json_add_integer(entity->json, "suggested_display_precision", point->declared.decimals);
    }
}

/* An instrument can hold what may not be written to it: somebody turned its knob beyond `limits`.
 * Home Assistant would log an error and go on showing the last value, so the state becomes unknown
 * and an attribute tells the truth. */
static void add_state_within_range(const struct entity *entity, const struct point *point) {
    char min[DECIMAL_TEXT_SIZE];
    char max[DECIMAL_TEXT_SIZE];
    decimal_format((np_decimal){point->min, point->declared.decimals}, min);
    decimal_format((np_decimal){point->max, point->declared.decimals}, max);
    struct text pattern = {0};
    text_printf(&pattern, VALUE " if $ is number and %s <= $ <= %s else None", min, max);
    add_state(entity, point, text_string(&pattern));
    text_free(&pattern);
    entity_attributes(entity, "state");
    entity_template(entity, "json_attributes_template", point, "{'reading': " VALUE "} | tojson");
}

static void describe_number(const struct entity *entity, const struct point *point) {
    if (point_is_in_state(&point->declared)) {
        add_state_within_range(entity, point);
    }
    json_add_string(entity->json, "unit_of_measurement", point->declared.unit);
    entity_number(entity, "min", point, point->min);
    entity_number(entity, "max", point, point->max);
    entity_step(entity, "step", point, (np_decimal){1, 3});
    /* A slider is too easily moved while scrolling. */
    json_add_string(entity->json, "mode", "box");
}

/* Jinja renders a JSON boolean as Python does: True or False. */
static void describe_binary_sensor(const struct entity *entity, const struct point *point) {
    add_state(entity, point, VALUE);
    json_add_string(entity->json, "payload_on", "True");
    json_add_string(entity->json, "payload_off", "False");
}

static void describe_switch(const struct entity *entity, const struct point *point) {
    add_state(entity, point, VALUE);
    json_add_string(entity->json, "state_on", "True");
    json_add_string(entity->json, "state_off", "False");
}

/* A select sends what it shows. So each label must name its own option to the agent, and no other;
 * and none may be "none". */
static bool has_usable_labels(const np_point *point) {
    const char *const *labels = point->option_labels;
    for (size_t i = 0; labels && labels[i]; i++) {
        size_t length = strlen(labels[i]);
        bool usable = length > 0 && !strchr(" \"", labels[i][0]) && labels[i][length - 1] != ' ' &&
                      strcasecmp(labels[i], "none") != 0;
        for (size_t other = 0; usable && labels[other]; other++) {
            usable = other == i || (strcasecmp(labels[i], labels[other]) != 0 &&
                                    strcasecmp(labels[i], point->options[other]) != 0);
        }
        if (!usable) {
            return false;
        }
    }
    return labels;
}

/* Jinja reads a JSON string as a string. `$` is doubled for entity_template. */
static void append_literal(struct text *pattern, const char *string) {
    struct text literal = {0};
    json_string(&literal, string);
    for (const char *at = literal.chars; *at; at++) {
        text_append_bytes(pattern, *at == '$' ? "$$" : at, *at == '$' ? 2 : 1);
    }
    text_free(&literal);
}

static void describe_choice(const struct entity *entity, const struct point *point, bool select) {
    const np_point *declared = &point->declared;
    const char *const *labels =
        has_usable_labels(declared) ? declared->option_labels : declared->options;
    struct text pattern = {0};
    bool renamed = false;
    text_append(&pattern, "{");
    json_add_raw(entity->json, "options", "[");
    for (size_t i = 0; labels[i]; i++) {
        const char *shown = select && strcmp(labels[i], "none") == 0 ? NONE_OPTION : labels[i];
        renamed |= strcmp(shown, declared->options[i]) != 0;
        json_separate(entity->json);
        json_string(entity->json, shown);
        text_append(&pattern, i > 0 ? "," : "");
        append_literal(&pattern, declared->options[i]);
        text_append(&pattern, ":");
        append_literal(&pattern, shown);
    }
    text_append(entity->json, "]");
    text_append(&pattern, "}" LOOK_UP);
    add_state(entity, point, renamed ? text_string(&pattern) : VALUE);
    text_free(&pattern);
}

static void describe_enum(const struct entity *entity, const struct point *point) {
    describe_choice(entity, point, false);
}

static void describe_select(const struct entity *entity, const struct point *point) {
    describe_choice(entity, point, true);
}

/* The readable document that `point` sums up, which has its name less "_summary"; or NULL. */
static const struct point *document_of(const struct schema *schema, const struct point *point) {
    const char *name = point->declared.name;
    for (size_t i = 0; point->declared.type == NP_TEXT && i < schema->point_count; i++) {
        const np_point *other = &schema->points[i].declared;
        size_t length = strlen(other->name);
        if (other->type == NP_DOCUMENT && (other->flags & NP_READ) &&
            strncmp(name, other->name, length) == 0 && strcmp(name + length, "_summary") == 0) {
            return &schema->points[i];
        }
    }
    return NULL;
}

static void describe_text_sensor(const struct entity *entity, const struct point *point) {
    add_state(entity, point, VALUE FITTED);
    const struct point *document = document_of(entity->schema, point);
    if (document) {
        entity_attributes(entity, document->declared.name);
    }
}

/* A text field cannot be unknown, and would show the word None. */
static void describe_text(const struct entity *entity, const struct point *point) {
    add_state(entity, point, "$ | default('', true)" FITTED);
}

/* All of a device's events share a topic. An empty result is ignored. */
static void describe_event(const struct entity *entity, const struct point *point) {
    entity_topic(entity, "state_topic", "event");
    entity_printf(entity, "value_template", "{{ value if value_json.point == '%s' else '' }}",
                  point->declared.name);
    json_add_strings(entity->json, "event_types", point->declared.options);
    /* openHAB passes an event's details on only as attributes. */
    entity_attributes(entity, "event");
    entity_printf(entity, "json_attributes_template",
                  "{{ value if value_json.point == '%s' else '{}' }}", point->declared.name);
}

struct form {
    const char *platform;
    void (*describe)(const struct entity *entity, const struct point *point);
};

static const struct {
    struct form shown, controlled;
} forms[] = {
    [NP_NUMBER] = {{"sensor", describe_measurement}, {"number", describe_number}},
    [NP_BOOLEAN] = {{"binary_sensor", describe_binary_sensor}, {"switch", describe_switch}},
    [NP_CHOICE] = {{"sensor", describe_enum}, {"select", describe_select}},
    [NP_TEXT] = {{"sensor", describe_text_sensor}, {"text", describe_text}},
    [NP_ACTION] = {.controlled = {"button", NULL}},
    [NP_EVENT] = {.shown = {"event", describe_event}},
};

bool point_is_control(const struct discovery *discovery, const struct point *point) {
    return discovery->commands && point->lock == UNLOCKED &&
           forms[point->declared.type].controlled.platform &&
           (point->declared.type != NP_NUMBER || point->min < point->max);
}

static struct form form_of(const struct discovery *discovery, const struct point *point) {
    np_type type = point->declared.type;
    if (point_is_control(discovery, point)) {
        return forms[type].controlled;
    }
    bool is_shown = point_is_in_state(&point->declared) || type == NP_EVENT;
    return is_shown ? forms[type].shown : (struct form){0};
}

const char *point_platform(const struct discovery *discovery, const struct point *point) {
    return form_of(discovery, point).platform;
}

bool platform_is_control(const char *platform) {
    for (size_t type = 0; type < NP_COUNT(forms); type++) {
        const char *controlled = forms[type].controlled.platform;
        if (controlled && strcmp(platform, controlled) == 0) {
            return true;
        }
    }
    return false;
}

/* The arrows of a number's box write each value that they pass, and the box cannot say "none". */
static bool needs_text_field(const struct discovery *discovery, const struct point *point) {
    return point->declared.type == NP_NUMBER && point_is_control(discovery, point) &&
           (point->declared.flags & (NP_NOT_A_QUANTITY | NP_OFF_AT_MAX));
}

static void disable_if(const struct entity *entity, bool disabled) {
    if (disabled) {
        json_add_boolean(entity->json, "enabled_by_default", false);
    }
}

void point_describe(const struct entity *entity, const struct point *point) {
    const np_point *declared = &point->declared;
    bool control = point_is_control(entity->discovery, point);
    bool replaced = needs_text_field(entity->discovery, point);
    entity_present(entity, point, replaced ? "$ number" : "$", control);
    json_add_string(entity->json, "device_class", point_device_class(declared, control));
    disable_if(entity, replaced || (declared->flags & NP_RARE));
    if (control) {
        entity_command_topic(entity, "command_topic", point);
    }
    struct form form = form_of(entity->discovery, point);
    if (form.describe) {
        form.describe(entity, point);
    }
}

/* ---- Companions ----------------------------------------------------------------------------- */

/* A text field is sent once, when the user has finished typing. */
static void describe_number_field(const struct entity *entity, const struct point *point) {
    struct text name = {0};
    text_append(&name, "$");
    if (point->declared.unit) {
        text_printf(&name, " (%s)", point->declared.unit);
    }
    entity_present(entity, point, text_string(&name), true);
    text_free(&name);
    disable_if(entity, point->declared.flags & NP_RARE);
    entity_command_topic(entity, "command_topic", point);

    struct text pattern = {0};
    char off[DECIMAL_TEXT_SIZE];
    if (find_off_value(point, off)) {
        text_printf(&pattern,
                    VALUE " if $ is number and $ != %s else 'none' if $ is number else ''", off);
    } else {
        text_append(&pattern, VALUE " if $ is number else ''");
    }
    add_state(entity, point, text_string(&pattern));
    text_free(&pattern);
}

static void describe_read_button(const struct entity *entity, const struct point *point) {
    entity_present(entity, point, "Read $", false);
    entity_printf(entity, "command_topic", "%s/%s/%s/get", entity->discovery->space->base,
                  entity->schema->device, document_of(entity->schema, point)->declared.name);
}

const struct companion *point_companion(const struct discovery *discovery,
                                        const struct schema *schema, const struct point *point) {
    static const struct companion number_field = {"_enter_", "text", describe_number_field};
    static const struct companion read_button = {"_read_", "button", describe_read_button};
    if (needs_text_field(discovery, point)) {
        return &number_field;
    }
    return discovery->commands && document_of(schema, point) ? &read_button : NULL;
}
