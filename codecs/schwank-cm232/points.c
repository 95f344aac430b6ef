#include "codecs/schwank-cm232/points.h"

#include "codecs/common/alarm_flags.h"

#include <stdio.h>
#include <string.h>

enum { NAME_SIZE = 48, CALENDAR_INTERVAL_MS = 10 * 60 * 1000 };

/* How many points a row stands for. In its name and label, # is the number of each. */
enum repeat { ONCE, EACH_ZONE, EACH_RELAY, EACH_FAN };

enum trait { LOGGED = 1U << 0U, NEEDS_CALENDAR = 1U << 1U, NEEDS_LEDS = 1U << 2U };

struct row {
    enum repeat repeat;
    unsigned traits;
    unsigned bit;
    np_point point;
};

static const char *const modes[] = {"schedule", "frost", "night", "day", NULL};

#define POINT(name_, label_, type_, flags_)                                                        \
    .name = (name_), .label = (label_), .type = (type_), .flags = (flags_)
#define FLAG(name, label, flags) POINT(name, label, NP_BOOLEAN, NP_READ | (flags))
#define PROBLEM(name, label, flags) FLAG(name, label, flags), .device_class = "problem"
#define CELSIUS(name, label, flags)                                                                \
    POINT(name, label, NP_NUMBER, NP_READ | (flags)), .unit = "°C", .device_class = "temperature", \
                                                      .decimals = 1
/* The manual gives no range. This one is wider than any hall needs, and rejects 215 typed for 21.5.
 */
#define SET_VALUE(name, label, flags)                                                              \
    CELSIUS(name, label, NP_WRITE | NP_STORED | (flags)), .min = -10, .max = 40
#define HOURS(name, label, flags)                                                                  \
    POINT(name, label, NP_NUMBER, NP_READ | NP_SETTING | (flags)), .unit = "h",                    \
                                                                   .device_class = "duration"
#define NAMEPLATE(name, label)                                                                     \
    POINT(name, label, NP_TEXT, NP_READ | NP_FIXED | NP_RARE), .group = GROUP_NAMEPLATE
#define EDITABLE(name, label) POINT(name, label, NP_DOCUMENT, NP_READ | NP_WRITE | NP_STORED)
#define CALENDAR_TEXT(name, label)                                                                 \
    POINT(name, label, NP_TEXT, NP_READ | NP_WRITE | NP_STORED | NP_SETTING),                      \
        .interval_ms = CALENDAR_INTERVAL_MS
/* Device pages sort by label, hence the day's number. */
#define WEEKDAY(name, label)                                                                       \
    {                                                                                              \
        EACH_ZONE, NEEDS_CALENDAR, 0, {                                                            \
            CALENDAR_TEXT("zone#_" name, "Zone # week: " label), .group = GROUP_SCHEDULE,          \
                                                                 .icon = "mdi:calendar-clock"      \
        }                                                                                          \
    }

/* Rows without a group are of GROUP_STATUS. In GROUP_SCHEDULE each zone has its own. */
/* clang-format off */
static const struct row rows[] = {
    [OUTSIDE_TEMPERATURE] = {ONCE, LOGGED, 0,
        {CELSIUS("outside_temperature", "Outside temperature", NP_MAIN), .deadband = 0.5}},
    [ERROR_RELAY] = {ONCE, LOGGED, 0x80, {PROBLEM("error_relay", "Error", NP_MAIN)}},
    [SENSOR_ERROR] = {ONCE, LOGGED, 0x40, {PROBLEM("sensor_error", "Sensor error", 0)}},
    [BUTTON_STUCK] = {ONCE, LOGGED, 0x04, {PROBLEM("button_stuck", "Button stuck", NP_RARE)}},
    [ALARM] = {ONCE, LOGGED, 0x02, {PROBLEM("alarm", "Alarm", 0)}},
    [BATTERY_LOW] = {ONCE, LOGGED, 0x01,
        {FLAG("battery_low", "Battery low", 0), .device_class = "battery"}},
    [ERROR_CONTACT] = {ONCE, 0, 0x04, {FLAG("error_contact", "Error contact closed", NP_RARE)}},
    [ALARM_CONTACT] = {ONCE, LOGGED, 0x02,
        {FLAG("alarm_contact", "Alarm contact closed", NP_RARE)}},
    [REMOTE_CONTACT] = {ONCE, LOGGED, 0x01,
        {FLAG("remote_contact", "Remote contact closed", NP_RARE)}},
    [APPLICATION_PROGRAM] = {ONCE, 0, 0,
        {POINT("application_program", "Application program", NP_NUMBER, NP_READ | NP_RARE)}},
    [FAN] = {EACH_FAN, LOGGED, 0, {FLAG("fan#", "Fan #", NP_RARE), .device_class = "running"}},
    [RELAY] = {EACH_RELAY, 0, 0, {FLAG("relay#", "Heater relay #", NP_RARE)}},

    [ZONE_TEMPERATURE] = {EACH_ZONE, LOGGED, 0,
        {CELSIUS("zone#_temperature", "Zone # temperature", NP_MAIN), .deadband = 0.2}},
    [ZONE_SETPOINT] = {EACH_ZONE, LOGGED, 0,
        {CELSIUS("zone#_setpoint", "Zone # set value in force", 0)}},
    [ZONE_TARGET] = {EACH_ZONE, 0, 0,
        {SET_VALUE("zone#_target", "Zone # target", NP_RARE | NP_ALWAYS_WRITE)}},
    [ZONE_DAY] = {EACH_ZONE, 0, 0,
        {SET_VALUE("zone#_day_setpoint", "Zone # day", 0), .icon = "mdi:white-balance-sunny",
         .limited_by = "zone#_target"}},
    [ZONE_NIGHT] = {EACH_ZONE, 0, 0,
        {SET_VALUE("zone#_night_setpoint", "Zone # night", 0), .icon = "mdi:weather-night",
         .limited_by = "zone#_target"}},
    [ZONE_FROST] = {EACH_ZONE, 0, 0,
        {SET_VALUE("zone#_frost_setpoint", "Zone # frost", 0), .icon = "mdi:snowflake"}},
    /* Not NP_STORED: switching a heater off never waits for `write_gap`. */
    [ZONE_ENABLED] = {EACH_ZONE, LOGGED, 0,
        {FLAG("zone#_enabled", "Zone # enabled", NP_WRITE | NP_RUN_SWITCH), .icon = "mdi:power"}},
    [ZONE_MODE] = {EACH_ZONE, 0, 0,
        {POINT("zone#_mode", "Zone # mode", NP_CHOICE, NP_READ | NP_WRITE | NP_STORED),
         .options = modes, .icon = "mdi:home-thermometer-outline"}},
    [ZONE_HEATING] = {EACH_ZONE, LOGGED, 0,
        {FLAG("zone#_heating", "Zone # heating", 0), .device_class = "running",
         .icon = "mdi:radiator"}},
    [ZONE_PART_LOAD] = {EACH_ZONE, LOGGED, 0x02,
        {FLAG("zone#_part_load", "Zone # part load (stage 1)", NP_RARE)}},
    [ZONE_FULL_LOAD] = {EACH_ZONE, LOGGED, 0x04,
        {FLAG("zone#_full_load", "Zone # full load (stage 2)", NP_RARE)}},
    [ZONE_TWO_STAGE] = {EACH_ZONE, LOGGED, 0x01,
        {FLAG("zone#_two_stage", "Zone # two-stage control", NP_RARE)}},
    [ZONE_FAN] = {EACH_ZONE, LOGGED, 0x08,
        {FLAG("zone#_fan", "Zone # fan", NP_RARE), .device_class = "running"}},
    [ZONE_SENSOR_ERROR] = {EACH_ZONE, LOGGED, 0x40,
        {PROBLEM("zone#_sensor_error", "Zone # sensor error", 0)}},
    [ZONE_ERROR_CONTACT] = {EACH_ZONE, LOGGED, 0x20,
        {FLAG("zone#_error_contact", "Zone # error contact closed", NP_RARE)}},
    [ZONE_RELAYS] = {EACH_ZONE, LOGGED, 0,
        {POINT("zone#_relays", "Zone # heater relays on", NP_TEXT, NP_READ | NP_RARE)}},

    [ERROR_LED] = {ONCE, NEEDS_LEDS, 0,
        {FLAG("error_led", "Error light", NP_RARE), .group = GROUP_LEDS}},
    [SERVICE_LED] = {ONCE, NEEDS_LEDS, 0,
        {FLAG("service_led", "Service light", 0), .group = GROUP_LEDS, .icon = "mdi:wrench"}},
    [MAINTENANCE_ENABLED] = {ONCE, 0, 0,
        {FLAG("maintenance_enabled", "Maintenance counter on", NP_SETTING | NP_RARE),
         .group = GROUP_MAINTENANCE}},
    [MAINTENANCE_REMAINING] = {ONCE, 0, 0,
        {HOURS("maintenance_remaining", "Maintenance due in", 0),
         .group = GROUP_MAINTENANCE, .icon = "mdi:wrench-clock"}},
    [MAINTENANCE_PERIOD] = {ONCE, 0, 0,
        {HOURS("maintenance_period", "Maintenance period", NP_RARE), .group = GROUP_MAINTENANCE}},
    [RELAY_HOURS] = {EACH_RELAY, 0, 0,
        {HOURS("relay#_hours", "Relay # hours", NP_COUNTER), .group = GROUP_HOURS}},
    [SERIAL_NUMBER] = {ONCE, 0, 0, {NAMEPLATE("serial_number", "Serial number")}},
    [CONTROLLER_NAME] = {ONCE, 0, 0, {NAMEPLATE("controller_name", "Controller name")}},
    [MODULE_ID] = {ONCE, 0, 0,
        {POINT("module_id", "Module ID", NP_NUMBER, NP_READ | NP_FIXED | NP_RARE),
         .group = GROUP_NAMEPLATE}},

    [ZONE_SCHEDULE] = {EACH_ZONE, NEEDS_CALENDAR, 0,
        {EDITABLE("zone#_schedule", "Zone # time programs"), .group = GROUP_SCHEDULE}},
    [ZONE_WEEKDAY] = WEEKDAY("monday", "1 Monday"),
    WEEKDAY("tuesday", "2 Tuesday"),
    WEEKDAY("wednesday", "3 Wednesday"),
    WEEKDAY("thursday", "4 Thursday"),
    WEEKDAY("friday", "5 Friday"),
    WEEKDAY("saturday", "6 Saturday"),
    WEEKDAY("sunday", "7 Sunday"),
    [HOLIDAYS] = {ONCE, NEEDS_CALENDAR, 0,
        {EDITABLE("holidays", "Holidays"), .group = GROUP_HOLIDAYS}},
    [HOLIDAY_DATES] = {ONCE, NEEDS_CALENDAR, 0,
        {CALENDAR_TEXT("holiday_dates", "Holiday dates"), .group = GROUP_HOLIDAYS,
         .icon = "mdi:beach"}},
    [LOG] = {ONCE, 0, 0, {POINT("log", "Data logger", NP_DOCUMENT, NP_READ)}},
    [DISPLAY] = {ONCE, 0, 0, {POINT("display", "Display segments", NP_DOCUMENT, NP_READ)}},
    [ECHO_TEST] = {ONCE, 0, 0,
        {POINT("echo_test", "Test the connection", NP_ACTION, NP_WRITE | NP_RARE)}},
    [KEYPAD_MASK] = {ONCE, 0, 0,
        {POINT("keypad_mask", "Keys that work (mask)", NP_NUMBER,
               NP_READ | NP_WRITE | NP_GUARDED | NP_SETTING | NP_RARE | NP_NOT_A_QUANTITY),
         .group = GROUP_KEYPAD, .max = UINT16_MAX}},
};
/* clang-format on */

unsigned point_bit(const np_point *point) {
    return rows[kind_of(point)].bit;
}

static const char *numbered(const char *pattern, unsigned index, char text[NAME_SIZE]) {
    const char *mark = pattern ? strchr(pattern, '#') : NULL;
    if (!mark) {
        return pattern;
    }
    memcpy(text, pattern, strlen(pattern) + 1);
    text[mark - pattern] = (char)('1' + index);
    return text;
}

static unsigned instances(const struct controller *controller, const struct row *row) {
    if (!row->point.name || ((row->traits & NEEDS_CALENDAR) && !controller->has_calendar) ||
        ((row->traits & NEEDS_LEDS) && !controller->has_leds)) {
        return 0;
    }
    const unsigned counts[] = {[ONCE] = 1,
                               [EACH_ZONE] = controller->zones,
                               [EACH_RELAY] = controller->relays,
                               [EACH_FAN] = controller->relays / 2};
    return counts[row->repeat];
}

void points_each(np_device *device, enum point_selection selection, point_visitor *visit,
                 void *context) {
    size_t end = selection == POINTS_ALL ? NP_COUNT(rows) : ZONE_RELAYS + 1;
    for (size_t kind = 0; kind < end; kind++) {
        if (selection == POINTS_OF_RECORD && !(rows[kind].traits & LOGGED)) {
            continue;
        }
        for (unsigned index = 0; index < instances(device->state, &rows[kind]); index++) {
            char texts[3][NAME_SIZE];
            np_point point = rows[kind].point;
            point.id = POINT_ID(kind, index);
            point.group += point.group == GROUP_SCHEDULE ? (int)index : 0;
            point.name = numbered(point.name, index, texts[0]);
            point.label = numbered(point.label, index, texts[1]);
            point.limited_by = numbered(point.limited_by, index, texts[2]);
            visit(device, &point, context);
        }
    }
}

/* ---- Declaring ------------------------------------------------------------------------------ */

/* The keys of a logger record, in their order. */
struct columns {
    size_t count;
    char storage[(ZONE_RELAYS + 1) * MAX_ZONES][NAME_SIZE];
    const char *names[(ZONE_RELAYS + 1) * MAX_ZONES];
};

static void add_column(np_device *device, const np_point *point, void *context) {
    (void)device;
    struct columns *columns = context;
    snprintf(columns->storage[columns->count], NAME_SIZE, "%s", point->name);
    columns->names[columns->count] = columns->storage[columns->count];
    columns->count++;
}

static void declare_log(np_device *device, np_point log) {
    struct columns columns = {.count = 3, .names = {"time", "record", "restart"}};
    points_each(device, POINTS_OF_RECORD, add_column, &columns);
    log.options = columns.names;
    np_declare(device, &log, 1);
}

static void declare_point(np_device *device, const np_point *point, void *context) {
    (void)context;
    if (kind_of(point) == LOG) {
        declare_log(device, *point);
    } else {
        np_declare(device, point, 1);
    }
}

static void declare_thermostat(np_device *device, unsigned zone) {
    char texts[7][NAME_SIZE];
    np_thermostat thermostat = {
        .name = numbered("zone#", zone, texts[0]),
        .label = numbered("Zone #", zone, texts[1]),
        .temperature = numbered(rows[ZONE_TEMPERATURE].point.name, zone, texts[2]),
        .setpoint = numbered(rows[ZONE_TARGET].point.name, zone, texts[3]),
        .power = numbered(rows[ZONE_ENABLED].point.name, zone, texts[4]),
        .heating = numbered(rows[ZONE_HEATING].point.name, zone, texts[5]),
        .preset = numbered(rows[ZONE_MODE].point.name, zone, texts[6]),
    };
    device->host->declare_thermostat(device, &thermostat);
}

static void declare_key(np_device *device, int id, const char *name, const char *label) {
    np_point key = {POINT(name, label, NP_ACTION, NP_WRITE | NP_GUARDED), .id = id,
                    .icon = "mdi:gesture-tap-button"};
    np_declare(device, &key, 1);
}

/* Each key is an action of its own, because presses must never be merged or repeated. They go by
 * their codes: only a lost picture tells which is which. */
static void declare_keys(np_device *device) {
    enum { KEY_BITS = 16, UNUSED_CODE = 0x1000 };
    for (unsigned bit = 0; bit < KEY_BITS; bit++) {
        char name[NAME_SIZE];
        char label[NAME_SIZE];
        snprintf(name, sizeof name, "key_%04x", 1U << bit);
        snprintf(label, sizeof label, "Press key %04Xh", 1U << bit);
        if (1U << bit != UNUSED_CODE) {
            declare_key(device, POINT_ID(KEY, bit), name, label);
        }
    }
    declare_key(device, POINT_ID(KEY_COMBINATION, 1), "keys_par_menu", "Open the Par menu");
    declare_key(device, POINT_ID(KEY_COMBINATION, 2), "keys_load_menu", "Open the LOAD menu");
    declare_key(device, POINT_ID(KEY_COMBINATION, 3), "keys_save_menu", "Open the SAVE menu");
    declare_key(device, POINT_ID(KEY_COMBINATION, 4), "keys_hold_zone", "Hold the ZONE key");
}

void points_declare(np_device *device) {
    const struct controller *controller = device->state;
    points_each(device, POINTS_ALL, declare_point, NULL);
    if (controller->has_calendar) {
        clock_declare(device, &controller_clock);
    }
    alarm_flags_declare(device, POINT_ID(ALARMS, 0), GROUP_STATUS);
    declare_keys(device);
    for (unsigned zone = 0; zone < controller->zones; zone++) {
        declare_thermostat(device, zone);
    }
}
