/* The DC50's points, and the command behind each. */
#ifndef CODECS_HAAKE_DC50_POINTS_H
#define CODECS_HAAKE_DC50_POINTS_H

#include "codecs/haake-dc50/reply.h"

/* Ids, in the order of a poll. A group is named by the id of its first point. */
enum dc50_point {
    /* The status flags, from left to right. They come first, for they say which sensors work. */
    RUNNING,
    EXTERNAL_CONTROL_ACTIVE,
    RELAY_FAULT,
    OVERTEMPERATURE,
    LEVEL_ALARM,
    PUMP_OVERLOAD,
    EXTERNAL_ALARM,
    COOLING_ALARM,
    CONTROL_ALARM,
    LEVEL_WARNING,
    INTERNAL_SENSOR_FAULT,
    EXTERNAL_SENSOR_FAULT,
    FAULT,
    STATUS_FLAGS,

    TEMPERATURE,
    EXTERNAL_TEMPERATURE,
    HIGH_LIMIT,
    LOW_LIMIT,
    SETPOINT,
    SELECTED_SETPOINT,

    /* One each for S and F1 to F3. */
    SET_VALUE,
    INTERNAL_CORRECTION = SET_VALUE + DC50_SET_VALUES,
    EXTERNAL_CORRECTION = INTERNAL_CORRECTION + DC50_SET_VALUES,
    DEVIATION = EXTERNAL_CORRECTION + DC50_SET_VALUES,

    CONTROL_MODE = DEVIATION + DC50_SET_VALUES,
    COOLING,
    COOLING_ABOVE_100,
    AUTOSTART,
    KEY_LOCK,
    DISPLAY_DECIMALS,
    COOLING_UNIT,
    CONTROL_MODULE,
    UNLOCK_ALARM,
    TRIGGER_ALARM,
    RESET,
    DC50_POINTS,
    ALARMS = DC50_POINTS, /* The events, which no command is behind. */
};

struct dc50_item {
    np_point point; /* Without its id and group. */
    enum dc50_form form;
    const char *tag;      /* Follows R or W, and begins the reply. */
    const char *off, *on; /* What follows W instead, for a point that has two commands. */
};

extern const struct dc50_item dc50_items[DC50_POINTS];

#endif
