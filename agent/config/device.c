#include "agent/config/device.h"

#include "agent/config/clashes.h"
#include "agent/config/line.h"
#include "agent/config/overrides.h"
#include "agent/config/profile.h"
#include "agent/config/rules.h"
#include "agent/instrument/plugin.h"
#include "agent/port/name.h"
#include "core/base/words.h"

#include <limits.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_LABEL_LENGTH = 200, DAY_S = 86400 };

/* Lets the other keys of a device be checked when its codec is wrong. */
static const np_codec missing_codec = {.name = "", .baud = 9600, .address = {0, 0, INT_MAX}};

static void report_codec(np_options *device, const char *name, const char *const *dirs,
                         const char *error) {
    char **names = plugin_names(dirs);
    const char *const *known = (const char *const *)names;
    if (words_include(known, words_count(known), name)) {
        device->complain(device, "codec", "%s", error);
    } else {
        options_unknown(device, "codec", "codec", name, known);
    }
    plugin_names_free(names);
}

static const np_codec *read_codec(np_options *device, const char *const *dirs) {
    const char *name;
    if (!options_line(device, "codec", &name)) {
        return &missing_codec;
    }
    struct text error = {0};
    const np_codec *codec = plugin_load(name, dirs, &error);
    if (!codec) {
        report_codec(device, name, dirs, text_string(&error));
    }
    text_free(&error);
    return codec ? codec : &missing_codec;
}

static void read_names(np_options *device, struct device_settings *settings) {
    settings->name = "";
    if (options_require(device, "name", "\"bath\"") &&
        options_name(device, "name", &settings->name) &&
        words_include(reserved_device_names, words_count(reserved_device_names), settings->name)) {
        device->complain(device, "name", "\"%s\" is reserved for a topic; choose another name",
                         settings->name);
    }
    settings->label = settings->name;
    if (device->text(device, "label", &settings->label) &&
        (!settings->label[0] || strlen(settings->label) > MAX_LABEL_LENGTH)) {
        device->complain(device, "label", "`label` must be 1 to %d bytes long", MAX_LABEL_LENGTH);
    }
}

static void read_port(np_options *device, struct device_settings *settings) {
    const char *port;
    struct port_endpoint endpoint;
    if (!options_require(device, "port", "\"/dev/ttyUSB0\"") ||
        !options_line(device, "port", &port)) {
        return;
    }
    bool remote = strstr(port, "://") || (strchr(port, ':') && !strchr(port, '/'));
    if (remote && (!port_parse_endpoint(port, &endpoint) || strchr(port, '@'))) {
        device->complain(device, "port",
                         "`port` must be a path, tcp://host:port or rfc2217://host:port, with a "
                         "port number from 1 to 65535");
    } else if (port[0] == ' ' || port[strlen(port) - 1] == ' ') {
        device->complain(device, "port", "`port` begins or ends with a space");
    } else if (remote || port[0] == '/') {
        settings->port = port;
    } else {
        options_path(device, "port", &settings->port);
        options_mix(device, settings->port, strlen(settings->port));
    }
}

/* False if the address is not known. */
static bool read_address(np_options *device, const np_codec *codec, int *address) {
    if (!device->has(device, "address")) {
        return true;
    }
    int64_t given;
    if (codec->address.max == 0) {
        device->complain(device, "address", "codec %s has no `address`", codec->name);
    } else if (device->integer(device, "address", codec->address.min, codec->address.max, &given)) {
        *address = (int)given;
        return true;
    }
    return false;
}

static void read_times(np_options *device, struct device_settings *settings) {
    options_seconds(device, "interval", 0, 7 * DAY_S, &settings->interval_us);
    options_seconds(device, "settings_interval", 0, 7 * DAY_S, &settings->settings_interval_us);
    options_seconds(device, "timeout", 0.001, 60, &settings->timeout_us);
    options_seconds(device, "command_expiry", 0.001, DAY_S, &settings->command_expiry_us);
    options_seconds(device, "write_gap", 0, DAY_S, &settings->write_gap_us);
}

/* The agent gained these keys after plugins could be written. */
static void read_added_keys(np_options *device, struct device_settings *settings) {
    static const char *const occasions[] = {"always", "change", NULL};
    line_read_added_keys(device, settings);
    options_seconds(device, "settle", 0, 600, &settings->settle_us);
    int occasion = 0;
    device->choice(device, "publish", occasions, &occasion);
    settings->publish_on_change = occasion == 1;
    options_seconds(device, "max_silence", 0.001, 7 * DAY_S, &settings->max_silence_us);
}

/* False if the codec's options or the overrides are wrong. */
static bool configure_codec(np_options *device, struct instrument *instrument) {
    size_t faults_before = options_fault_count(device);
    /* Overrides change what the codec reads, so they go first. But for ABI 1 this is an added key.
     */
    bool overrides_first = instrument->codec->abi_version > 1;
    if (overrides_first) {
        overrides_read(device, instrument);
    }
    instrument_configure(instrument, device);
    if (!overrides_first && !options_was_asked(device, "overrides")) {
        overrides_read(device, instrument);
    }
    return options_fault_count(device) == faults_before;
}

static void declare_points(np_options *device, struct instrument *instrument) {
    struct text error = {0};
    if (instrument_declare(instrument, &error)) {
        rules_check(device, instrument);
        overrides_check(device, instrument);
    } else {
        device->complain(device, "codec", "%s", text_string(&error));
    }
    text_free(&error);
}

static struct placed_device read_device(np_options *device, struct sources *sources,
                                        const char *const *codec_dirs) {
    bool complete = profile_apply(device, sources);
    if (complete) {
        options_require(device, "codec", "\"comet-modbus\"");
    }
    const np_codec *codec = read_codec(device, codec_dirs);
    complete &= codec != &missing_codec;

    struct instrument *instrument = instrument_new(codec);
    struct device_settings *settings = &instrument->settings;
    options_keep_in(device, &instrument->arena);
    read_names(device, settings);
    read_port(device, settings);
    line_read(device, codec, settings);
    bool address_known = read_address(device, codec, &settings->address);
    read_times(device, settings);
    rules_read(device, instrument);
    bool configured = complete && configure_codec(device, instrument);
    options_hide_asked(device, true); /* A codec that has an option of such a name keeps it. */
    read_added_keys(device, settings);
    options_hide_asked(device, false);
    instrument_prepare_peer(instrument);
    if (configured) {
        declare_points(device, instrument);
    }
    /* After a change of `codec_dirs`, the same name may be another codec. */
    options_mix(device, &(uintptr_t){(uintptr_t)codec}, sizeof(uintptr_t));
    settings->fingerprint = options_fingerprint(device);

    struct placed_device placed = {
        .instrument = instrument,
        .address_known = complete && address_known,
        .name = options_place(device, "name"),
        .port = options_place(device, "port"),
        .address = options_place(device, device->has(device, "address") ? "address" : "port"),
    };
    options_close(device, complete ? REPORT_UNKNOWN_KEYS : REPORT_MISSPELT_KEYS);
    return placed;
}

/* Devices of one kind mostly stand near each other. Comparing each with all would be slow. */
static void share_points(struct instrument *const *devices, size_t index) {
    enum { NEIGHBOURS = 64 };
    struct schema *schema = devices[index]->schema;
    for (size_t back = 1; schema && back <= index && back <= NEIGHBOURS; back++) {
        struct schema *other = devices[index - back]->schema;
        if (other && schema_share_points(schema, other)) {
            return;
        }
    }
}

void devices_read(np_options *root, struct sources *sources, struct config *config) {
    enum { MAX_DEVICES = 16384 };
    np_options *list = root->child(root, "devices");
    size_t count = options_count(root, "devices", MAX_DEVICES, "devices");
    config->devices = arena_alloc(&config->arena, count * sizeof(struct instrument *));
    struct placed_device *placed = xcalloc(count, sizeof *placed);
    for (size_t i = 0; i < count; i++) {
        placed[i] = read_device(options_open_item(list, i), sources, config->codec_dirs);
        config->devices[config->device_count++] = placed[i].instrument;
        share_points(config->devices, i);
    }
    clashes_report(placed, count, &sources->faults);
    free(placed);
    if (count == 0 && !faults_any(&sources->faults)) {
        options_warn(root, "devices", "there are no `devices`, so nothing will be read");
    }
}
