/* Writing a zone's settings, and the target of its thermostat.
 *
 * The controller has no target register. It holds a day, a night and a frost value, the last being
 * a floor under the others, and shows the number in force without saying which of them it is. */
#include "codecs/schwank-cm232/status.h"
#include "core/numbers/decimal.h"

enum { FOLLOW_TRIES = 10, FOLLOW_PAUSE_MS = 100 };

/* ---- Which value is in force ---------------------------------------------------------------- */

/* Leaves MODE_SCHEDULE if the controller cannot tell. */
static np_status ask_calendar(np_device *device, unsigned index, enum mode *mode) {
    struct tm now;
    bool holiday = false;
    NP_TRY(rtc_fetch(device, &now));
    if (!calendar_time_exists(&now)) {
        return NP_OK;
    }
    NP_TRY(holidays_cover(device, calendar_date(&now), &holiday));
    if (holiday) {
        *mode = MODE_FROST;
        return NP_OK;
    }
    return schedule_mode_at(device, index, &now, mode);
}

/* The number in force usually gives it away. If two values are equal, the calendar decides, and
 * must agree with that number. MODE_SCHEDULE: there is no telling. */
static np_status find_in_force(np_device *device, unsigned index, const struct zone *zone,
                               enum mode *mode) {
    const struct controller *controller = device->state;
    *mode = zone_selected(zone);
    if (*mode != MODE_SCHEDULE) {
        return NP_OK;
    }
    unsigned matches = 0;
    for (enum mode candidate = MODE_FROST; candidate <= MODE_DAY; candidate++) {
        if (zone_effective(zone, candidate) == zone->setpoint) {
            *mode = matches++ ? MODE_SCHEDULE : candidate;
        }
    }
    if (matches > 1 && controller->has_calendar) {
        NP_TRY(ask_calendar(device, index, mode));
    }
    if (*mode != MODE_SCHEDULE && zone_effective(zone, *mode) != zone->setpoint) {
        *mode = MODE_SCHEDULE;
    }
    return NP_OK;
}

/* ---- Writing -------------------------------------------------------------------------------- */

static np_status fetch_zone(np_device *device, unsigned index, struct zone *zone) {
    struct status status;
    NP_TRY(status_fetch(device, &status));
    *zone = status.zones[index];
    return index < status.zone_count
               ? NP_OK
               : np_fail(device, NP_INVALID, "the controller no longer has zone %u", index + 1);
}

static np_status write_row(np_device *device, enum controller_register row, unsigned index,
                           int64_t value) {
    return write_word(device, row + 2 * index, (uint16_t)value);
}

static int id_of(enum mode mode, unsigned index) {
    return POINT_ID(mode == MODE_DAY ? ZONE_DAY : ZONE_NIGHT, index);
}

/* The number in force may follow a moment later, and the read-back should not be ahead of it. The
 * write stands whatever happens here. */
static void await_setpoint(np_device *device, unsigned index, int16_t former) {
    for (unsigned tries = 0; tries < FOLLOW_TRIES; tries++) {
        uint16_t word = 0;
        if (read_word(device, REG_SETPOINT + 2 * index, &word) != NP_OK ||
            (int16_t)word != former || device->host->pause(device, FOLLOW_PAUSE_MS) != NP_OK) {
            return;
        }
    }
}

/* The number in force may lag behind a change of the value that it came from. */
static bool holds_target(const struct zone *zone, int64_t target) {
    bool stored = false;
    for (enum mode mode = MODE_FROST; mode <= MODE_DAY; mode++) {
        stored |= zone_effective(zone, mode) == target;
    }
    return stored && zone_target(zone) == target;
}

static np_status write_target(np_device *device, unsigned index, np_decimal value) {
    struct zone zone;
    enum mode mode = MODE_SCHEDULE;
    NP_TRY(fetch_zone(device, index, &zone));
    if (holds_target(&zone, value.units)) {
        return NP_UNCHANGED;
    }
    NP_TRY(find_in_force(device, index, &zone, &mode));
    if (mode == MODE_SCHEDULE) {
        return np_fail(device, NP_INVALID,
                       "the controller does not show whether the day or the night value is in "
                       "force; set zone%u_day_setpoint or zone%u_night_setpoint",
                       index + 1, index + 1);
    }
    if (mode == MODE_FROST) {
        return np_fail(device, NP_INVALID,
                       "zone %u is on frost protection, by %s; choose the mode day or night first",
                       index + 1,
                       zone.mode == MODE_FROST ? "its mode" : "its schedule or a holiday");
    }
    if (value.units < zone.frost) {
        return np_fail(device, NP_INVALID,
                       "zone %u never goes below its frost protection value of %.1f °C", index + 1,
                       zone.frost / 10.0);
    }
    NP_TRY(device->host->check_limit(device, id_of(mode, index), value));
    NP_TRY(write_row(device, mode == MODE_DAY ? REG_DAY : REG_NIGHT, index, value.units));
    if (zone_selected(&zone) == MODE_SCHEDULE) {
        await_setpoint(device, index, zone.setpoint);
    }
    return NP_OK;
}

/* As the floor under the day and night values, it must stay below their caps. It is meant to lie
 * below their minimum. */
static np_status write_frost(np_device *device, unsigned index, np_decimal value) {
    for (enum mode mode = MODE_NIGHT; mode <= MODE_DAY; mode++) {
        if (decimal_to_double(value) > device->host->limits(device, id_of(mode, index)).max) {
            return device->host->check_limit(device, id_of(mode, index), value);
        }
    }
    return write_row(device, REG_FROST, index, value.units);
}

/* The agent sends a run switch every time, but the manual does not say how many writes the
 * controller's memory takes. So this write is left out if a fresh read shows it to be needless,
 * unless the opposite was sent last and may not show yet. A failed read must not hold up a stop. */
static np_status write_enabled(np_device *device, const np_point *point, bool on) {
    unsigned index = index_of(point);
    enum switching *switched = &((struct controller *)device->state)->switched[index];
    bool must_send =
        (point->flags & NP_ALWAYS_WRITE) || *switched == (on ? SWITCHED_OFF : SWITCHED_ON);
    uint16_t shown = 0;
    if (!must_send && read_word(device, REG_ENABLED + 2 * index, &shown) == NP_OK && shown == on) {
        return NP_UNCHANGED;
    }
    *switched = on ? SWITCHED_ON : SWITCHED_OFF;
    return write_row(device, REG_ENABLED, index, on);
}

np_status zone_write(np_device *device, const np_point *point, np_value value) {
    unsigned index = index_of(point);
    switch (kind_of(point)) {
    case ZONE_ENABLED:
        return write_enabled(device, point, value.on);
    case ZONE_MODE:
        return write_row(device, REG_MODE, index, value.choice);
    case ZONE_DAY:
        return write_row(device, REG_DAY, index, value.number.units);
    case ZONE_NIGHT:
        return write_row(device, REG_NIGHT, index, value.number.units);
    case ZONE_FROST:
        return write_frost(device, index, value.number);
    default:
        return write_target(device, index, value.number);
    }
}
