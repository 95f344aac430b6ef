#include "codecs/haake-dc50/points.h"

enum {
    ADJUSTABLE = NP_READ | NP_WRITE | NP_SETTING,
    STORED = ADJUSTABLE | NP_STORED,
};

static const char *const set_values[] = {"s", "f1", "f2", "f3", NULL};
static const char *const control_modes[] = {"internal", "external", NULL};
static const char *const cooling_units[] = {"k40_k41", "k35_k50", "k75", "not_fitted", NULL};

#define POINT(name_, label_, type_, flags_, ...)                                                   \
    { .name = (name_), .label = (label_), .type = (type_), .flags = (flags_), __VA_ARGS__ }
#define PLAIN(name, label, type, flags) POINT(name, label, type, flags, .unit = NULL)
#define CELSIUS .unit = "°C", .device_class = "temperature", .decimals = 2

#define PROBLEM(name, label, flags)                                                                \
    {                                                                                              \
        POINT(name, label, NP_BOOLEAN, NP_READ | (flags), .device_class = "problem"),              \
            .form = DC50_STATUS                                                                    \
    }

#define MEASUREMENT(name, label, tag_)                                                             \
    {                                                                                              \
        POINT(name, label, NP_NUMBER, NP_READ | NP_MAIN, CELSIUS, .deadband = 0.05),               \
            DC50_TEMPERATURE, .tag = (tag_)                                                        \
    }

#define LIMIT(name, label, tag_)                                                                   \
    {                                                                                              \
        POINT(name, label, NP_NUMBER, NP_READ | NP_SETTING, CELSIUS), DC50_TEMPERATURE,            \
            .tag = (tag_)                                                                          \
    }

#define TARGET(name, label, tag_)                                                                  \
    {                                                                                              \
        POINT(name, label, NP_NUMBER, STORED, CELSIUS, .limited_by = "temperature_setpoint"),      \
            DC50_TEMPERATURE, .tag = (tag_)                                                        \
    }

/* The manual gives no ranges: these are all that a reply can show. */
#define OFFSET(name, label, flags, tag_)                                                           \
    {                                                                                              \
        POINT(name, label, NP_NUMBER, STORED | NP_RARE | (flags), .unit = "K",                     \
              .device_class = "temperature_delta", .decimals = 2, .min = -99.99, .max = 99.99),    \
            DC50_OFFSET, .tag = (tag_)                                                             \
    }

#define SWITCH(name, label, flags, icon_, tag_)                                                    \
    { POINT(name, label, NP_BOOLEAN, flags, .icon = (icon_)), DC50_SWITCH, .tag = (tag_) }

#define ACTION(name, label, icon_, tag_)                                                           \
    { POINT(name, label, NP_ACTION, NP_WRITE | NP_GUARDED, .icon = (icon_)), .tag = (tag_) }

const struct dc50_item dc50_items[DC50_POINTS] = {
    [RUNNING] = {PLAIN("running", "Running", NP_BOOLEAN,
                       NP_READ | NP_WRITE | NP_RUN_SWITCH | NP_MAIN),
                 DC50_STATUS, "BS", "ST", "GO"},
    {PLAIN("external_control_active", "External control active", NP_BOOLEAN, NP_READ | NP_RARE),
     .form = DC50_STATUS},
    PROBLEM("relay_fault", "Main relay fault", NP_RARE),
    PROBLEM("overtemperature", "Overtemperature", 0),
    PROBLEM("level_alarm", "Liquid level alarm", 0),
    PROBLEM("pump_overload", "Pump overload", 0),
    PROBLEM("external_alarm", "External alarm", NP_RARE),
    PROBLEM("cooling_alarm", "Cooling alarm", 0),
    PROBLEM("control_alarm", "Control alarm", NP_RARE),
    PROBLEM("level_warning", "Liquid level warning", 0),
    PROBLEM("internal_sensor_fault", "Internal sensor fault", NP_RARE),
    PROBLEM("external_sensor_fault", "External sensor fault", NP_RARE),
    [FAULT] = PROBLEM("fault", "Fault", NP_MAIN),
    [STATUS_FLAGS] = {PLAIN("status_flags", "Status flags", NP_TEXT, NP_READ | NP_RARE),
                      .form = DC50_STATUS},

    [TEMPERATURE] = MEASUREMENT("temperature", "Temperature", "T1"),
    [EXTERNAL_TEMPERATURE] = MEASUREMENT("external_temperature", "External temperature", "T3"),
    [HIGH_LIMIT] = LIMIT("high_limit", "High limit", "HL"),
    [LOW_LIMIT] = LIMIT("low_limit", "Low limit", "LL"),
    [SETPOINT] = {POINT("temperature_setpoint", "Set point", NP_NUMBER, STORED | NP_MAIN, CELSIUS),
                  DC50_SELECTED, .tag = "S"},
    [SELECTED_SETPOINT] = {POINT("selected_setpoint", "Selected set value", NP_CHOICE,
                                 NP_READ | NP_SETTING, .options = set_values,
                                 .icon = "mdi:format-list-checks"),
                           .form = DC50_SELECTED},

    [SET_VALUE] = TARGET("setpoint_s", "S set value", "S0"),
    TARGET("setpoint_f1", "F1 set value", "S1"),
    TARGET("setpoint_f2", "F2 set value", "S2"),
    TARGET("setpoint_f3", "F3 set value", "S3"),
    [INTERNAL_CORRECTION] =
        OFFSET("internal_correction_s", "S internal correction", NP_GUARDED, "IS"),
    OFFSET("internal_correction_f1", "F1 internal correction", NP_GUARDED, "I1"),
    OFFSET("internal_correction_f2", "F2 internal correction", NP_GUARDED, "I2"),
    OFFSET("internal_correction_f3", "F3 internal correction", NP_GUARDED, "I3"),
    [EXTERNAL_CORRECTION] =
        OFFSET("external_correction_s", "S external correction", NP_GUARDED, "ES"),
    OFFSET("external_correction_f1", "F1 external correction", NP_GUARDED, "E1"),
    OFFSET("external_correction_f2", "F2 external correction", NP_GUARDED, "E2"),
    OFFSET("external_correction_f3", "F3 external correction", NP_GUARDED, "E3"),
    [DEVIATION] = OFFSET("deviation_s", "S deviation dT", 0, "DS"),
    OFFSET("deviation_f1", "F1 deviation dT", 0, "D1"),
    OFFSET("deviation_f2", "F2 deviation dT", 0, "D2"),
    OFFSET("deviation_f3", "F3 deviation dT", 0, "D3"),

    [CONTROL_MODE] = {POINT("control_mode", "Controlling sensor", NP_CHOICE,
                            ADJUSTABLE | NP_GUARDED, .options = control_modes,
                            .icon = "mdi:thermometer-probe"),
                      DC50_SWITCH, "ZR", "IN", "EX"},
    [COOLING] = SWITCH("cooling", "Cooling", ADJUSTABLE | NP_MAIN, "mdi:snowflake", "KG"),
    [COOLING_ABOVE_100] = SWITCH("cooling_above_100", "Cooling above 100 °C", ADJUSTABLE | NP_RARE,
                                 "mdi:snowflake-thermometer", "KH"),
    [AUTOSTART] = SWITCH("autostart", "Autostart", STORED | NP_GUARDED, "mdi:restart", "ZA"),
    [KEY_LOCK] = {POINT("key_lock", "ENTER key lock", NP_BOOLEAN, NP_WRITE | NP_GUARDED,
                        .icon = "mdi:lock-outline"),
                  .off = "U", .on = "L"},
    [DISPLAY_DECIMALS] = {POINT("display_decimals", "Display decimals", NP_NUMBER,
                                NP_WRITE | NP_RARE, .min = 1, .max = 2),
                          .tag = "NS"},
    [COOLING_UNIT] = {POINT("cooling_unit", "Cooling unit", NP_CHOICE, NP_READ | NP_FIXED,
                            .options = cooling_units, .icon = "mdi:snowflake"),
                      DC50_CODE, .tag = "GT"},
    [CONTROL_MODULE] = {PLAIN("control_module", "Control module type", NP_NUMBER,
                              NP_READ | NP_FIXED | NP_RARE),
                        DC50_CODE, .tag = "GK"},
    [UNLOCK_ALARM] =
        ACTION("unlock_alarm", "Unlock after an alarm", "mdi:lock-open-alert-outline", "ER"),
    [TRIGGER_ALARM] = ACTION("trigger_alarm", "Trigger the alarm", "mdi:alarm-light-outline", "AL"),
    [RESET] = ACTION("reset", "Reset", "mdi:restart-alert", "RS"),
};
