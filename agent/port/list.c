/* The list comes from sysfs: libserialport's opens ports to probe them, which raises DTR and so
 * resets some instruments. */
#include "agent/port/list.h"

#include "core/base/memory.h"
#include "core/base/text.h"

#include <glob.h>
#include <limits.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { LEVELS_UP_TO_USB_DEVICE = 2 };

static const char *last_part(const char *path) {
    const char *slash = strrchr(path, '/');
    return slash ? slash + 1 : path;
}

/* Appends the first line of a file. False if there is none. */
static bool append_attribute(struct text *text, const char *folder, const char *name) {
    char path[PATH_MAX];
    char line[128] = "";
    snprintf(path, sizeof path, "%s/%s", folder, name);
    FILE *file = fopen(path, "re");
    if (!file) {
        return false;
    }
    if (fgets(line, sizeof line, file)) {
        text_printf(text, "%s%.*s", text->length ? " " : "", (int)strcspn(line, "\n"), line);
    }
    fclose(file);
    return line[0] != '\0';
}

/* Appends the name of the driver behind `link`; false if there is none. Since Linux 6.5 a UART has
 * a generic driver named "port", and its real one lies two levels up. */
static bool append_driver(struct text *text, const char *device, const char *link) {
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/%s", device, link);
    char *driver = realpath(path, NULL);
    bool is_named = driver && strcmp(last_part(driver), "port") != 0;
    text_append(text, is_named ? last_part(driver) : "");
    free(driver);
    return is_named;
}

static void describe(const char *device, struct text *description) {
    struct text folder = {0};
    text_append(&folder, device);
    for (int level = 0; level < LEVELS_UP_TO_USB_DEVICE && !description->length; level++) {
        text_append(&folder, "/..");
        append_attribute(description, folder.chars, "manufacturer");
        append_attribute(description, folder.chars, "product");
    }
    if (description->length == 0 && !append_driver(description, device, "driver") &&
        !append_driver(description, device, "../../driver")) {
        text_append(description, "unknown");
    }
    text_free(&folder);
}

/* The kernel makes nodes for UARTs that are not there; their type is 0. */
static bool is_placeholder(const char *tty) {
    struct text type = {0};
    bool placeholder = append_attribute(&type, tty, "type") && strcmp(text_string(&type), "0") == 0;
    text_free(&type);
    return placeholder;
}

static const char *stable_name(const glob_t *links, const char *kernel_name, const char *root) {
    for (size_t i = 0; i < links->gl_pathc; i++) {
        char *node = realpath(links->gl_pathv[i], NULL);
        bool found = node && strcmp(last_part(node), kernel_name) == 0;
        free(node);
        if (found) {
            return links->gl_pathv[i] + strlen(root);
        }
    }
    return NULL;
}

static void find(glob_t *found, const char *root, const char *pattern, int flags) {
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s%s", root, pattern);
    glob(path, flags, NULL, found);
}

struct listed_port *ports_list(const char *root, size_t *count) {
    glob_t devices = {0};
    glob_t links = {0};
    find(&devices, root, "/sys/class/tty/*/device", 0);
    find(&links, root, "/dev/serial/by-*/*", 0);         /* by-id sorts before by-path. */
    find(&links, root, "/dev/serial[0-9]", GLOB_APPEND); /* A Raspberry Pi's own UARTs. */
    struct listed_port *ports = xcalloc(devices.gl_pathc + 1, sizeof *ports);
    *count = 0;
    for (size_t i = 0; i < devices.gl_pathc; i++) {
        const char *device = devices.gl_pathv[i];
        char *tty = xstrndup(device, strlen(device) - strlen("/device"));
        if (!is_placeholder(tty)) {
            struct text node = {0};
            struct text description = {0};
            text_printf(&node, "/dev/%s", last_part(tty));
            describe(device, &description);
            ports[(*count)++] =
                (struct listed_port){text_release(&node), text_release(&description),
                                     xstrdup(stable_name(&links, last_part(tty), root))};
        }
        free(tty);
    }
    globfree(&devices);
    globfree(&links);
    return ports;
}

void ports_list_free(struct listed_port *ports, size_t count) {
    for (size_t i = 0; i < count; i++) {
        free(ports[i].node);
        free(ports[i].description);
        free(ports[i].stable_name);
    }
    free(ports);
}
