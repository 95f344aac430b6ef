/* Finds out what a sensor is: firmware, serial number, channels and units. */
#include "codecs/comet-modbus/sensor.h"
#include "codecs/common/bytes.h"
#include "codecs/common/inquiry.h"

#include <stdio.h>
#include <stdlib.h>

/* Firmware versions, in BCD. */
enum { FIRMWARE_UNKNOWN = 0, FIRST_WITH_UNITS = 0x0231, FIRST_WITH_ALL_COMPUTED = 0x0244 };

enum { COMPUTED_VALUES = 5 };

/* A read of registers that not every sensor has. */
struct answer {
    uint16_t first;
    size_t count;
    bool present, ignored;
    uint16_t words[COMPUTED_VALUES];
};

/* Any of these shows that a sensor is there. */
static const struct answer alive_checks[] = {
    {.first = REGISTER_FIRMWARE, .count = 2},
    {.first = REGISTER_TEMPERATURE, .count = 1},
    {.first = REGISTER_PRESSURE_OR_CO2, .count = 1},
};

static np_status fetch(np_device *device, struct answer *answer) {
    uint8_t bytes[sizeof answer->words];
    NP_TRY(sensor_read(device, answer->first, answer->count, bytes));
    answer->present = true;
    for (size_t i = 0; i < answer->count; i++) {
        answer->words[i] = get_be16(bytes + 2 * i);
    }
    return NP_OK;
}

static np_status ask(np_device *device, struct answer *answer) {
    const struct sensor *sensor = device->state;
    np_status status = fetch(device, answer);
    return modbus_lacks_registers(&sensor->modbus) ? NP_OK : status;
}

static np_status check_alive(np_device *device) {
    struct answer answer = alive_checks[((const struct sensor *)device->state)->alive_check];
    return ask(device, &answer);
}

/* An exception that reports a failure may pass, so like silence it counts only if it repeats. */
static np_status ask_in_inquiry(np_device *device, void *answer) {
    np_status status = ask(device, answer);
    return status == NP_REFUSED ? NP_BAD_REPLY : status;
}

static np_status ask_optional(np_device *device, uint16_t first, size_t count,
                              struct answer *answer) {
    *answer = (struct answer){.first = first, .count = count};
    /* To overlook the CO2 registers would turn ppm into a pressure. */
    unsigned tries = INQUIRY_TRIES + (first == REGISTER_CO2_FAST);
    enum inquiry_outcome outcome;
    NP_TRY(inquire(device, (struct inquiry){ask_in_inquiry, answer, check_alive, tries}, &outcome));
    answer->ignored = outcome == INQUIRY_IGNORED;
    return NP_OK;
}

static bool is_bcd(unsigned word) {
    for (; word > 0; word >>= 4U) {
        if ((word & 0x0FU) > 9) {
            return false;
        }
    }
    return true;
}

static unsigned version_in(const struct answer *firmware) {
    return is_bcd(firmware->words[1]) ? firmware->words[1] : FIRMWARE_UNKNOWN;
}

/* An absent sensor must cost the bus only one timeout an attempt. So until a sensor has been
 * identified, the attempts take turns with the alive checks. */
static np_status find_sensor(np_device *device) {
    struct sensor *sensor = device->state;
    struct answer answer = alive_checks[sensor->alive_check];
    np_status status = ask(device, &answer);
    if (status != NP_OK && status != NP_BUSY && sensor->measurement_count == 0) {
        sensor->alive_check = (sensor->alive_check + 1) % NP_COUNT(alive_checks);
    }
    NP_TRY(status);
    if (answer.first != REGISTER_FIRMWARE) {
        NP_TRY(ask_optional(device, REGISTER_FIRMWARE, 2, &answer));
    }
    sensor->firmware = version_in(&answer);
    return NP_OK;
}

static np_status report_identity(np_device *device, unsigned firmware) {
    struct answer serial;
    NP_TRY(ask_optional(device, REGISTER_SERIAL_NUMBER, 2, &serial));
    char text[16];
    device->host->identity(device, "manufacturer", "Comet System");
    device->host->identity(device, "model", "Txxxx");
    if (serial.present) {
        /* The manual has the halves the other way round; this is how a real T3311 gives them. */
        snprintf(text, sizeof text, "%04X%04X", serial.words[1], serial.words[0]);
        device->host->identity(device, "serial_number", text);
    }
    if (firmware != FIRMWARE_UNKNOWN) {
        snprintf(text, sizeof text, "%02X.%02X", firmware >> 8U, firmware & 0xFFU);
        device->host->identity(device, "firmware", text);
    }
    return NP_OK;
}

/* ---- Channels ------------------------------------------------------------------------------- */

struct survey {
    struct answer temperature, humidity, computed, shared, all_computed, co2;
};

static np_status take_survey(np_device *device, unsigned firmware, struct survey *survey) {
    NP_TRY(ask_optional(device, REGISTER_TEMPERATURE, 1, &survey->temperature));
    NP_TRY(ask_optional(device, REGISTER_HUMIDITY, 1, &survey->humidity));
    if (survey->humidity.present) {
        NP_TRY(ask_optional(device, REGISTER_COMPUTED, 1, &survey->computed));
    }
    if (survey->humidity.present && firmware >= FIRST_WITH_ALL_COMPUTED) {
        NP_TRY(ask_optional(device, REGISTER_DEW_POINT, COMPUTED_VALUES, &survey->all_computed));
    }
    NP_TRY(ask_optional(device, REGISTER_PRESSURE_OR_CO2, 1, &survey->shared));
    return survey->shared.ignored ? NP_OK
                                  : ask_optional(device, REGISTER_CO2_FAST, 2, &survey->co2);
}

/* What a sensor that answers for every register would give for a channel that it lacks. */
static bool is_blank(const struct answer *answer) {
    bool blank = answer->present;
    for (size_t i = 0; i < COMPUTED_VALUES; i++) {
        blank &= answer->words[i] == 0 || answer->words[i] == UINT16_MAX;
    }
    return blank;
}

static bool may_be_co2(uint16_t word) {
    return !comet_is_error(COMET_CO2, (int16_t)word);
}

enum belief { CERTAIN, DOUBTFUL, UNLIKELY };

static void add(struct sensor *sensor, const struct answer *answer, int first, int index,
                int channel, enum belief belief) {
    if (answer->present) {
        sensor->measurements[sensor->measurement_count++] = (struct measurement){
            .address = (uint16_t)(first + index),
            .channel = (enum comet_channel)channel,
            .doubtful = belief != CERTAIN,
            .undeclared = belief == UNLIKELY && !sensor->options.hidden,
            .first_word = answer->words[index],
        };
    }
}

/* The display shows either the fast or the slow value. A measurement may fall between the reads. */
static bool shows_co2(const struct survey *survey) {
    int shown = survey->shared.words[0];
    for (size_t i = 0; i < survey->co2.count; i++) {
        if (may_be_co2(survey->co2.words[i]) && 4 * abs(survey->co2.words[i] - shown) <= shown) {
            return true;
        }
    }
    return false;
}

/* Pressure and CO2 share a register. Unless the configuration says which it is, only a value can.
 */
static enum belief judge_shared(const struct sensor *sensor, const struct survey *survey,
                                enum comet_channel *channel) {
    *channel = comet_pressure_or_co2(&sensor->options);
    if (*channel == COMET_PRESSURE || (*channel == COMET_CO2 && survey->co2.present)) {
        return CERTAIN;
    }
    if (may_be_co2(survey->shared.words[0])) {
        *channel = shows_co2(survey) ? COMET_CO2 : COMET_PRESSURE;
        return CERTAIN;
    }
    *channel = survey->co2.present ? COMET_CO2 : COMET_PRESSURE;
    if (is_blank(&survey->shared) && survey->humidity.present) {
        return UNLIKELY;
    }
    return survey->co2.present ? DOUBTFUL : CERTAIN;
}

static void map_channels(struct sensor *sensor, const struct survey *survey) {
    enum comet_channel shared = COMET_NO_CHANNEL;
    enum belief in_shared = judge_shared(sensor, survey, &shared);
    /* No air has both a humidity and a dew point of zero. Where those are blanks, 0.0 °C may be. */
    bool gives_blanks = is_blank(&survey->humidity) && is_blank(&survey->computed);
    enum belief in_humidity = gives_blanks ? UNLIKELY : CERTAIN;
    enum belief in_temperature = CERTAIN;
    if (gives_blanks && is_blank(&survey->temperature)) {
        in_temperature = in_shared == UNLIKELY ? DOUBTFUL : UNLIKELY;
    }
    bool has_all = survey->all_computed.present && !is_blank(&survey->all_computed);

    sensor->measurement_count = 0;
    add(sensor, &survey->temperature, REGISTER_TEMPERATURE, 0, COMET_TEMPERATURE, in_temperature);
    add(sensor, &survey->humidity, REGISTER_HUMIDITY, 0, COMET_HUMIDITY, in_humidity);
    add(sensor, &survey->computed, REGISTER_COMPUTED, 0,
        has_all ? COMET_NO_CHANNEL : (int)sensor->options.computed, in_humidity);
    add(sensor, &survey->shared, REGISTER_PRESSURE_OR_CO2, 0, (int)shared, in_shared);
    for (int i = 0; has_all && i < COMPUTED_VALUES; i++) {
        add(sensor, &survey->all_computed, REGISTER_DEW_POINT, i, COMET_DEW_POINT + i, in_humidity);
    }
    for (int i = 0; shared == COMET_CO2 && i <= COMET_CO2_SLOW - COMET_CO2_FAST; i++) {
        add(sensor, &survey->co2, REGISTER_CO2_FAST, i, COMET_CO2_FAST + i, in_shared);
    }
}

np_status sensor_survey(np_device *device) {
    struct sensor *sensor = device->state;
    struct survey survey = {0};
    NP_TRY(take_survey(device, sensor->firmware, &survey));
    map_channels(sensor, &survey);
    return NP_OK;
}

static bool measures(const struct sensor *sensor, enum comet_channel channel) {
    for (size_t i = 0; i < sensor->measurement_count; i++) {
        if (sensor->measurements[i].channel == channel && !sensor->measurements[i].undeclared) {
            return true;
        }
    }
    return false;
}

static bool measures_anything_wanted(const struct sensor *sensor) {
    for (size_t i = 0; i < sensor->measurement_count; i++) {
        if (comet_is_wanted(&sensor->options, sensor->measurements[i].channel)) {
            return true;
        }
    }
    return false;
}

/* ---- Units ---------------------------------------------------------------------------------- */

static np_status read_units(np_device *device, unsigned firmware, struct comet_units *units) {
    if (firmware != FIRMWARE_UNKNOWN && firmware < FIRST_WITH_UNITS) {
        *units = (struct comet_units){COMET_CELSIUS, COMET_HPA};
        return NP_OK;
    }
    struct answer answer;
    NP_TRY(ask_optional(device, REGISTER_UNITS, 1, &answer));
    int temperature = (int)(answer.words[0] & 3U);
    bool known = answer.present && temperature <= COMET_FAHRENHEIT;
    units->temperature = known ? temperature : COMET_UNIT_UNKNOWN;
    units->pressure = answer.present ? (int)(answer.words[0] >> 2U & 7U) : COMET_UNIT_UNKNOWN;
    return NP_OK;
}

static void report_unit(np_device *device, const char *option, int unit, const char *name) {
    device->host->identity(device, option, name);
    if (unit == COMET_UNIT_UNKNOWN) {
        np_log(device, NP_LOG_WARNING,
               "the sensor does not say which unit it uses, so those readings are null: set `%s`",
               option);
    }
}

static void settle_units(np_device *device, struct comet_units reported) {
    struct sensor *sensor = device->state;
    struct comet_units units = sensor->options.units;
    if (units.temperature == COMET_UNIT_UNKNOWN) {
        units.temperature = reported.temperature;
    }
    if (units.pressure == COMET_UNIT_UNKNOWN) {
        units.pressure = reported.pressure;
    }
    if (measures(sensor, COMET_TEMPERATURE)) {
        report_unit(device, "temperature_unit", units.temperature,
                    comet_temperature_unit_name(units.temperature));
    }
    if (measures(sensor, COMET_PRESSURE)) {
        report_unit(device, "pressure_unit", units.pressure,
                    comet_pressure_unit_name(units.pressure));
    }
    sensor->units = units;
}

np_status sensor_identify(np_device *device) {
    struct sensor *sensor = device->state;
    struct comet_units reported;
    NP_TRY(find_sensor(device));
    NP_TRY(report_identity(device, sensor->firmware));
    NP_TRY(read_units(device, sensor->firmware, &reported));
    NP_TRY(sensor_survey(device));
    if (!measures_anything_wanted(sensor)) {
        return np_fail(device, NP_REFUSED, "the instrument has none of %s",
                       sensor->options.hidden ? "the measurements in `channels`"
                                              : "a Comet sensor's measurements");
    }
    settle_units(device, reported);
    return NP_OK;
}

/* Other Modbus instruments are unlikely to hold both a version and their address just there. */
np_status sensor_probe(np_device *device) {
    struct answer version = {.first = REGISTER_FIRMWARE, .count = 2};
    struct answer address = {.first = REGISTER_SETTINGS, .count = 1};
    NP_TRY(ask(device, &version));
    NP_TRY(ask(device, &address));
    unsigned firmware = version_in(&version);
    if (firmware == FIRMWARE_UNKNOWN || address.words[0] != device->address) {
        return np_fail(device, NP_BAD_REPLY, "a Modbus instrument answers, but not a Comet sensor");
    }
    return report_identity(device, firmware);
}
