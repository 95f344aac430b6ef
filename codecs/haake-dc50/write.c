/* Writing one point. */
#include "codecs/haake-dc50/unit.h"
#include "core/numbers/decimal.h"

#include <math.h>

static np_status write_set_value(np_device *device, int id, np_decimal value) {
    const struct dc50 *self = device->state;
    np_limits configured = device->host->limits(device, id);
    if ((self->low_limit.withheld && !isfinite(configured.min)) ||
        (self->high_limit.withheld && !isfinite(configured.max))) {
        return np_fail(device, NP_INVALID,
                       "the unit does not tell its range; give temperature_setpoint a min and a "
                       "max in `limits`");
    }
    /* The agent checks the declared range, but limits that leave no room cannot be declared. */
    np_decimal low = self->low_limit.value;
    np_decimal high = self->high_limit.value;
    if (decimal_compare(value, low) < 0 || decimal_compare(value, high) > 0) {
        return np_fail(device, NP_INVALID, "the unit's own limits allow only %g to %g",
                       decimal_to_double(low), decimal_to_double(high));
    }
    return dc50_command(device, dc50_items[id].tag, &value);
}

/* Somebody at the panel may have selected another set value since the last poll. */
static np_status write_setpoint(np_device *device, np_decimal value) {
    struct dc50_reply reply;
    NP_TRY(dc50_ask(device, SETPOINT, &reply));
    NP_TRY(device->host->check_limit(device, SET_VALUE + reply.selected, value));
    if (reply.number.decimals >= value.decimals && decimal_compare(reply.number, value) == 0) {
        return NP_UNCHANGED;
    }
    return write_set_value(device, SET_VALUE + reply.selected, value);
}

np_status dc50_write(np_device *device, const np_point *point, np_value value) {
    const struct dc50_item *item = &dc50_items[point->id];
    if (point->id == SETPOINT) {
        return write_setpoint(device, value.number);
    }
    if (item->point.limited_by) {
        return write_set_value(device, point->id, value.number);
    }
    if (point->id == DISPLAY_DECIMALS) { /* The replies may follow the display. */
        struct dc50 *self = device->state;
        self->widths[TEMPERATURE] = self->widths[EXTERNAL_TEMPERATURE] = DC50_WIDTH_UNSEEN;
    }
    if (point->type == NP_ACTION) {
        return dc50_command(device, item->tag, NULL);
    }
    if (point->type == NP_NUMBER) {
        return dc50_command(device, item->tag, &value.number);
    }
    bool on = point->type == NP_CHOICE ? value.choice == 1 : value.on;
    return item->on ? dc50_command(device, on ? item->on : item->off, NULL)
                    : dc50_command(device, item->tag, &(np_decimal){on, 0});
}
