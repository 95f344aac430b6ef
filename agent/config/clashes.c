/* Sorting brings together the devices that clash, so that none is compared with all the others. */
#include "agent/config/clashes.h"

#include "agent/port/name.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

typedef int device_order(const struct placed_device *a, const struct placed_device *b);
typedef void pair_check(const struct placed_device *first, const struct placed_device *later,
                        struct faults *faults);

static const struct device_settings *settings_of(const struct placed_device *device) {
    return &device->instrument->settings;
}

static int compare(int64_t a, int64_t b) {
    return (a > b) - (a < b);
}

static int by_name(const struct placed_device *a, const struct placed_device *b) {
    return strcmp(settings_of(a)->name, settings_of(b)->name);
}

static int by_bus(const struct placed_device *a, const struct placed_device *b) {
    return strcmp(a->bus, b->bus);
}

static int64_t line_key(const struct line *line) {
    return (int64_t)line->baud << 16U | line->parity << 8U | line->data_bits << 4U |
           line->stop_bits;
}

/* Equal for devices that would answer the same request. */
static int by_listener(const struct placed_device *a, const struct placed_device *b) {
    int order = by_bus(a, b);
    order = order ? order : compare(a->address_known, b->address_known);
    order = order ? order : compare(settings_of(a)->address, settings_of(b)->address);
    if (order == 0 && settings_of(a)->address == NP_NO_ADDRESS) {
        return compare(line_key(&settings_of(a)->line), line_key(&settings_of(b)->line));
    }
    return order ? order : strcmp(a->instrument->codec->name, b->instrument->codec->name);
}

static int then_by_index(const void *left, const void *right, void *order) {
    const struct placed_device *a = left;
    const struct placed_device *b = right;
    int result = (*(device_order **)order)(a, b);
    return result ? result : compare((int64_t)a->index, (int64_t)b->index);
}

/* Checks each device against the first of those that are equal to it. */
static void check_equals(struct placed_device *devices, size_t count, device_order *order,
                         pair_check *check, struct faults *faults) {
    qsort_r(devices, count, sizeof *devices, then_by_index, &order);
    for (size_t first = 0, i = 1; i < count; i++) {
        if (order(&devices[first], &devices[i]) == 0) {
            check(&devices[first], &devices[i], faults);
        } else {
            first = i;
        }
    }
}

static void check_names(const struct placed_device *first, const struct placed_device *later,
                        struct faults *faults) {
    if (settings_of(later)->name[0]) {
        fault_at(faults, later->name, "duplicate name: there is already a device \"%s\" on line %u",
                 settings_of(later)->name, first->name.line);
    }
}

static void check_bus(const struct placed_device *first, const struct placed_device *later,
                      struct faults *faults) {
    const struct device_settings *a = settings_of(first);
    const struct device_settings *b = settings_of(later);
    if (!b->port) {
        return;
    }
    if (a->echo != b->echo) {
        fault_at(faults, later->port,
                 "\"%s\" and \"%s\" (line %u) share a port but differ in `echo`, which is a "
                 "property of the adapter",
                 b->name, a->name, first->port.line);
    }
    if (port_kind_of(a->port) != port_kind_of(b->port)) {
        fault_at(faults, later->port,
                 "\"%s\" and \"%s\" (line %u) name one server, once as tcp:// and once as "
                 "rfc2217://",
                 b->name, a->name, first->port.line);
    }
}

static void check_listeners(const struct placed_device *first, const struct placed_device *later,
                            struct faults *faults) {
    const struct device_settings *settings = settings_of(later);
    if (!settings->port || !later->address_known) {
        return;
    }
    if (settings->address == NP_NO_ADDRESS) {
        fault_at(faults, later->port,
                 "duplicate port: \"%s\" (line %u) is on it too, and without an `address` the two "
                 "cannot be told apart",
                 settings_of(first)->name, first->port.line);
    } else {
        fault_at(faults, later->address,
                 "duplicate address: \"%s\" (line %u) already has address %d on this port",
                 settings_of(first)->name, first->address.line, settings->address);
    }
}

/* ---- Names that the kernel hands out in order of arrival ------------------------------------ */

static bool is_unstable(const char *port) {
    const char *node = strrchr(port, '/');
    return node && (strncmp(node, "/ttyUSB", 7) == 0 || strncmp(node, "/ttyACM", 7) == 0) &&
           isdigit((unsigned char)node[7]);
}

static bool is_writable(const struct schema *schema) {
    for (size_t i = 0; schema && i < schema->point_count; i++) {
        if (schema->points[i].lock == UNLOCKED) {
            return true;
        }
    }
    return false;
}

static void warn_of_unstable_port(const struct placed_device *device, struct faults *faults) {
    const struct device_settings *settings = settings_of(device);
    if (settings->port && is_unstable(settings->port) && is_writable(device->instrument->schema)) {
        warning_at(faults, device->port,
                   "\"%s\" is writable, and the name %s can pass to another instrument at the next "
                   "boot; use its /dev/serial/by-id/ name (see `ninepin ports`) or `read_only`",
                   settings->name, settings->port);
    }
}

void clashes_report(struct placed_device *devices, size_t count, struct faults *faults) {
    for (size_t i = 0; i < count; i++) {
        const char *port = settings_of(&devices[i])->port;
        devices[i].index = i;
        devices[i].bus = port ? port_canonical_name(port) : xstrdup("");
        warn_of_unstable_port(&devices[i], faults);
    }
    check_equals(devices, count, by_name, check_names, faults);
    check_equals(devices, count, by_bus, check_bus, faults);
    check_equals(devices, count, by_listener, check_listeners, faults);
    for (size_t i = 0; i < count; i++) {
        free(devices[i].bus);
    }
}
