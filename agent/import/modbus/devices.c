#include "agent/import/modbus/devices.h"

#include "agent/config/config.h"
#include "agent/import/modbus/group.h"
#include "agent/port/name.h"
#include "core/base/words.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { DEFAULT_SETTLE_S = 3, MAX_COMMENT_LENGTH = 200 };

/* ---- Parts ---------------------------------------------------------------------------------- */

struct text *parts_add_point(struct parts *parts, double interval_s) {
    parts->points = xrealloc(parts->points, parts->point_count + 1, sizeof *parts->points);
    parts->points[parts->point_count] = (struct imported_point){.interval_s = interval_s};
    return &parts->points[parts->point_count++].keys;
}

struct text *parts_add_thermostat(struct parts *parts) {
    parts->thermostats =
        xrealloc(parts->thermostats, parts->thermostat_count + 1, sizeof *parts->thermostats);
    parts->thermostats[parts->thermostat_count] = (struct text){0};
    return &parts->thermostats[parts->thermostat_count++];
}

void parts_free(struct parts *parts) {
    for (size_t i = 0; i < parts->point_count; i++) {
        text_free(&parts->points[i].keys);
    }
    for (size_t i = 0; i < parts->thermostat_count; i++) {
        text_free(&parts->thermostats[i]);
    }
    free(parts->points);
    free(parts->thermostats);
    *parts = (struct parts){0};
}

static void parts_copy(struct parts *to, const struct parts *from) {
    for (size_t i = 0; i < from->point_count; i++) {
        text_append(parts_add_point(to, from->points[i].interval_s), from->points[i].keys.chars);
    }
    for (size_t i = 0; i < from->thermostat_count; i++) {
        text_append(parts_add_thermostat(to), from->thermostats[i].chars);
    }
    to->settle_s = fmax(to->settle_s, from->settle_s);
}

/* ---- Writing a device ----------------------------------------------------------------------- */

/* 0 if nothing is read. */
static double shortest_interval(const struct parts *parts) {
    double shortest = 0;
    for (size_t i = 0; i < parts->point_count; i++) {
        double interval_s = parts->points[i].interval_s;
        shortest =
            shortest == 0 || (interval_s > 0 && interval_s < shortest) ? interval_s : shortest;
    }
    return shortest;
}

static void render_item(const struct text *group, bool is_last, struct text *out) {
    text_append(out, "      {");
    group_render(group, 8, out);
    text_append(out, is_last ? " }\n    );" : " },\n");
}

static void render_parts(const struct parts *parts, struct text *out) {
    double device_interval_s = shortest_interval(parts);
    text_append(out, "\n    points = (\n");
    for (size_t i = 0; i < parts->point_count; i++) {
        struct text group = {0};
        text_append(&group, parts->points[i].keys.chars);
        if (parts->points[i].interval_s > device_interval_s) {
            group_add_number(&group, "interval", parts->points[i].interval_s);
        }
        render_item(&group, i + 1 == parts->point_count, out);
        text_free(&group);
    }
    text_append(out, parts->thermostat_count > 0 ? "\n    thermostats = (\n" : "");
    for (size_t i = 0; i < parts->thermostat_count; i++) {
        render_item(&parts->thermostats[i], i + 1 == parts->thermostat_count, out);
    }
}

/* A device with a gap gets a port that leads nowhere. With a guessed address or speed on its real
 * port, it might read and write another instrument. */
static void add_port(const struct imported_device *device, const char *name, struct text *group,
                     struct text *out) {
    const struct hub *hub = device->hub;
    const char *gaps[] = {hub->gap, device->address_gap};
    if (!gaps[0] && !gaps[1]) {
        group_add_text(group, "port", hub->port);
        return;
    }
    for (size_t i = 0; i < NP_COUNT(gaps); i++) {
        if (gaps[i]) {
            text_printf(out, "  # GAP: correct %s, which came from ",
                        i == 0 ? "the port and its settings" : "`address`");
            append_printable(out, gaps[i], MAX_COMMENT_LENGTH);
            text_append(out, "\n");
        }
    }
    text_append(out, "  # GAP: then put the real `port` in place of the one below: ");
    append_printable(out, hub->port, MAX_COMMENT_LENGTH);
    text_append(out, "\n");
    group_add(group, "port", "\"/FILL-IN/%s\"", name);
}

static void render_device(const struct devices *devices, const struct imported_device *device,
                          const char *name, struct text *out) {
    const struct hub *hub = device->hub;
    struct text group = {0};
    struct text label = {0};
    text_append(&label, hub->label);
    if (hub->device_count > 1) {
        text_printf(&label, " %" PRId64, device->address);
    }
    group_add_text(&group, "name", name);
    group_add_text(&group, "label", label.chars);
    group_add_text(&group, "codec", "modbus");
    add_port(device, name, &group, out);
    group_add_integer(&group, "address", device->address);
    text_append(&group, text_string(&hub->line));
    if (shortest_interval(&device->parts) > 0) {
        group_add_number(&group, "interval", shortest_interval(&device->parts));
    }
    if (device->parts.settle_s > DEFAULT_SETTLE_S) {
        group_add_number(&group, "settle", device->parts.settle_s);
    }
    /* Home Assistant reads each entity alone, and some instruments get merged reads wrong. */
    group_add(&group, "merge", "false");
    if (!devices->writable) {
        group_add(&group, "read_only", "true");
    }
    text_append(out, "  {");
    group_render(&group, 4, out);
    render_parts(&device->parts, out);
    text_append(out, " }");
    text_free(&label);
    text_free(&group);
}

/* ---- Checking ------------------------------------------------------------------------------- */

static bool passes_check(const char *block, struct text *fault) {
    struct text file = {0};
    struct text messages = {0};
    text_printf(&file, "site = \"s\"; brokers = ( { url = \"mqtt://localhost\"; } );\n%s", block);
    struct config *config = config_load_text("/import", file.chars, &messages);
    char *rest = messages.chars;
    for (char *line; !config && (line = strsep(&rest, "\n"));) {
        const char *words = strstr(line, ": ");
        if (words && strncmp(words, ": warning: ", strlen(": warning: ")) != 0) {
            text_append(fault, words + 2);
            break;
        }
    }
    config_free(config);
    text_free(&file);
    text_free(&messages);
    return config != NULL;
}

static bool device_passes_check(const struct devices *devices, const struct imported_device *device,
                                struct text *fault) {
    struct text block = {0};
    text_append(&block, "devices = (\n");
    render_device(devices, device, "device", &block);
    text_append(&block, ");");
    bool passes = passes_check(block.chars, fault);
    text_free(&block);
    return passes;
}

/* ---- Adding --------------------------------------------------------------------------------- */

bool devices_add_hub(struct devices *devices, struct hub hub, struct text *fault) {
    struct imported_device trial = {.hub = &hub, .address = 1};
    text_append(parts_add_point(&trial.parts, 0), "name = \"trial\"; register = 0;\n");
    bool passes = device_passes_check(devices, &trial, fault);
    parts_free(&trial.parts);
    if (!passes) {
        text_free(&hub.line);
        return false;
    }
    hub.node = port_canonical_name(hub.port);
    hub.next = devices->hubs;
    devices->hubs = memcpy(xcalloc(1, sizeof hub), &hub, sizeof hub);
    return true;
}

static void reserve(struct names *names, const char *const *reserved) {
    for (; *reserved; reserved++) {
        names_take(names, *reserved, "");
    }
}

/* Two packages may name one gateway, but one instrument can only be one device. */
static bool is_same_line(const struct hub *a, const struct hub *b) {
    return a == b || (!a->gap && !b->gap && strcmp(a->node, b->node) == 0);
}

struct imported_device *devices_at(struct devices *devices, int64_t address,
                                   const char *address_gap) {
    struct imported_device **link = &devices->first;
    for (; *link; link = &(*link)->next) {
        if ((*link)->address == address && same_string((*link)->address_gap, address_gap) &&
            is_same_line((*link)->hub, devices->hubs)) {
            return *link;
        }
    }
    *link = xcalloc(1, sizeof **link);
    **link = (struct imported_device){devices->hubs, address, .address_gap = address_gap};
    reserve(&(*link)->names, reserved_point_names);
    devices->device_count++;
    return *link;
}

bool devices_add_parts(const struct devices *devices, struct imported_device *device,
                       struct parts *parts, struct text *fault) {
    struct imported_device trial = *device;
    trial.parts = *parts;
    bool fits = device->parts.point_count + parts->point_count <= MAX_DEVICE_POINTS &&
                device->parts.thermostat_count + parts->thermostat_count <= MAX_DEVICE_THERMOSTATS;
    if (!fits) {
        text_printf(fault, "a device has at most %d points and %d thermostats", MAX_DEVICE_POINTS,
                    MAX_DEVICE_THERMOSTATS);
    }
    bool passes = fits && device_passes_check(devices, &trial, fault);
    if (passes) {
        device->hub->device_count += device->parts.point_count == 0;
        parts_copy(&device->parts, parts);
    }
    parts_free(parts);
    return passes;
}

/* ---- The block ------------------------------------------------------------------------------ */

bool devices_are_empty(const struct devices *devices) {
    for (const struct hub *hub = devices->hubs; hub; hub = hub->next) {
        if (hub->device_count > 0) {
            return false;
        }
    }
    return true;
}

bool devices_render(const struct devices *devices, struct text *out, struct text *fault) {
    struct names names = {0};
    reserve(&names, reserved_device_names);
    text_append(out, "devices = (");
    const char *separator = "\n";
    for (const struct imported_device *device = devices->first; device; device = device->next) {
        if (device->parts.point_count == 0) {
            continue;
        }
        struct text ending = {0};
        if (device->hub->device_count > 1) {
            text_printf(&ending, "_%" PRId64, device->address);
        }
        text_append(out, separator);
        render_device(devices, device, names_take(&names, device->hub->name, text_string(&ending)),
                      out);
        separator = ",\n";
        text_free(&ending);
    }
    text_append(out, "\n);\n");
    names_free(&names);
    return passes_check(out->chars, fault);
}

void devices_free(struct devices *devices) {
    for (struct imported_device *next; devices->first; devices->first = next) {
        next = devices->first->next;
        names_free(&devices->first->names);
        parts_free(&devices->first->parts);
        free(devices->first);
    }
    for (struct hub *next; devices->hubs; devices->hubs = next) {
        next = devices->hubs->next;
        text_free(&devices->hubs->line);
        free(devices->hubs->node);
        free(devices->hubs);
    }
}
