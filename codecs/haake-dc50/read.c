/* Reading one group of a poll. */
#include "codecs/common/alarm_flags.h"
#include "codecs/haake-dc50/unit.h"
#include "core/numbers/decimal.h"

#include <string.h>

static void take_status(np_device *device, const char *flags) {
    struct dc50 *self = device->state;
    np_emit_text(device, STATUS_FLAGS, flags);
    self->internal_sensor_fault = self->external_sensor_fault = false;
    if (strspn(flags, "01") != DC50_FLAGS) {
        return;
    }
    bool fault = false;
    for (int id = RUNNING; id < DC50_FLAGS; id++) {
        np_emit_boolean(device, id, flags[id] == '1');
        /* The external sensor is an accessory, which matters only while it is in control. */
        bool alarm = flags[id] == '1' && id >= RELAY_FAULT &&
                     (id != EXTERNAL_SENSOR_FAULT || flags[EXTERNAL_CONTROL_ACTIVE] == '1');
        alarm_flags_follow(device, ALARMS, &dc50_items[id].point, alarm,
                           &self->alarms.reported[id]);
        fault |= alarm && id != LEVEL_WARNING;
    }
    np_emit_boolean(device, FAULT, fault);
    self->internal_sensor_fault = flags[INTERNAL_SENSOR_FAULT] == '1';
    self->external_sensor_fault = flags[EXTERNAL_SENSOR_FAULT] == '1';
}

/* What a missing sensor reads is not documented; no Pt100 measures beyond -200 to 850 °C. */
static void take_temperature(np_device *device, int id, np_decimal number, bool sensor_fault) {
    if (!sensor_fault && decimal_compare(number, (np_decimal){-200, 0}) >= 0 &&
        decimal_compare(number, (np_decimal){850, 0}) <= 0) {
        np_emit_decimal(device, id, number);
    }
}

static void take_limit(np_device *device, int id, np_decimal number) {
    struct dc50_limit *limit = dc50_limit_of(device->state, id);
    if (decimal_compare(number, limit->value) != 0) {
        device->host->redeclare(device);
    }
    *limit = (struct dc50_limit){.value = number};
    np_emit_decimal(device, id, number);
}

/* A setting is written in hundredths, but a unit may show it in tenths. */
static void note_resolution(np_device *device, int id, np_decimal number) {
    struct dc50 *self = device->state;
    const np_point *point = &dc50_items[id].point;
    bool coarse = (point->flags & NP_WRITE) && number.decimals < point->decimals;
    if (coarse != self->in_tenths[id]) {
        self->in_tenths[id] = coarse;
        device->host->redeclare(device);
    }
}

static void take_setpoint(np_device *device, const struct dc50_reply *reply) {
    struct dc50 *self = device->state;
    self->selected = reply->selected;
    self->setpoint = reply->number;
    np_emit_decimal(device, SETPOINT, reply->number);
    np_emit_decimal(device, SET_VALUE + reply->selected, reply->number);
    np_emit_choice(device, SELECTED_SETPOINT, reply->selected);
}

static void take_cooling_unit(np_device *device, int code) {
    struct dc50 *self = device->state;
    if (code <= DC50_NO_COOLING_UNIT) {
        np_emit_choice(device, COOLING_UNIT, code);
    }
    if (self->without_cooling_unit != (code == DC50_NO_COOLING_UNIT)) {
        self->without_cooling_unit = code == DC50_NO_COOLING_UNIT;
        device->host->redeclare(device);
    }
}

static void take(np_device *device, int group, const struct dc50_reply *reply) {
    struct dc50 *self = device->state;
    switch (group) {
    case RUNNING:
        take_status(device, reply->text);
        break;
    case TEMPERATURE:
        take_temperature(device, group, reply->number, self->internal_sensor_fault);
        break;
    case EXTERNAL_TEMPERATURE:
        take_temperature(device, group, reply->number, self->external_sensor_fault);
        break;
    case HIGH_LIMIT:
    case LOW_LIMIT:
        take_limit(device, group, reply->number);
        break;
    case SETPOINT:
        take_setpoint(device, reply);
        break;
    case CONTROL_MODE:
        np_emit_choice(device, group, (int)reply->number.units);
        break;
    case COOLING_UNIT:
        take_cooling_unit(device, (int)reply->number.units);
        break;
    default:
        if (dc50_items[group].point.type == NP_BOOLEAN) {
            np_emit_boolean(device, group, reply->number.units == 1);
        } else {
            np_emit_decimal(device, group, reply->number);
        }
    }
}

np_status dc50_read(np_device *device, int group) {
    const struct dc50 *self = device->state;
    struct dc50_reply reply;
    np_status status =
        group == RUNNING ? dc50_ask_status(device, &reply) : dc50_ask(device, group, &reply);
    if (group == EXTERNAL_TEMPERATURE && status == NP_REFUSED) {
        return NP_OK; /* The sensor is an accessory: its absence is no fault. */
    }
    NP_TRY(status);
    note_resolution(device, group, reply.number);
    take(device, group, &reply);
    /* The set value that was in force has changed. So has the set point, if it still is. */
    if (self->selected != DC50_UNKNOWN && group == SET_VALUE + self->selected &&
        decimal_compare(reply.number, self->setpoint) != 0) {
        NP_TRY(dc50_ask(device, SETPOINT, &reply));
        take_setpoint(device, &reply);
    }
    return NP_OK;
}
