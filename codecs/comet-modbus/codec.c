/* Comet Txxxx temperature, humidity, pressure and CO2 sensors over Modbus RTU, after Comet's
 * "Description of communication protocols of Txxxx series".
 *
 * The line is 9600 8N2 and the address 1 from the factory. Measurements are signed 16-bit
 * registers, most of them in tenths:
 *
 *     01 03 00 30 00 03 05 C4             address 1: read three registers from 0030h
 *     01 03 06 FF C4 01 14 FF 38 C5 71    -6.0 °C, 27.6 %, dew point -20.0 °C
 *
 * Quirks:
 * - Every register number in the manual is one above its wire address.
 * - No register names the model, so the channels are found by asking for each.
 * - Values come in the units of the display, which another register tells.
 * - +9999 and -9999 are error codes, except that +9999 is a valid pressure.
 * - The address and the speed are changed only by rewriting a block that also holds the
 *   calibration: see settings.c.
 */
#include "codecs/comet-modbus/sensor.h"
#include "codecs/common/bytes.h"

static void configure(np_device *device, np_options *options) {
    struct sensor *sensor = device->state;
    comet_configure(&sensor->options, options);
}

/* A group is a run of neighbouring registers, and is named by the index of its first. */
static size_t end_of_run(const struct sensor *sensor, size_t first) {
    size_t end = first + 1;
    while (end < sensor->measurement_count &&
           sensor->measurements[end].address == sensor->measurements[end - 1].address + 1) {
        end++;
    }
    return end;
}

static void declare(np_device *device) {
    const struct sensor *sensor = device->state;
    for (int channel = 0; sensor->measurement_count == 0 && channel < COMET_CHANNELS; channel++) {
        comet_declare(device, &sensor->options, (enum comet_channel)channel, 0);
    }
    for (size_t first = 0; first < sensor->measurement_count; first = end_of_run(sensor, first)) {
        for (size_t i = first; i < end_of_run(sensor, first); i++) {
            const struct measurement *measurement = &sensor->measurements[i];
            if (!measurement->undeclared) {
                comet_declare(device, &sensor->options, measurement->channel, (int)first);
            }
        }
    }
    settings_declare(device);
}

static np_status read_group(np_device *device, int group) {
    const struct sensor *sensor = device->state;
    const struct measurement *run = &sensor->measurements[group];
    size_t count = end_of_run(sensor, (size_t)group) - (size_t)group;
    uint8_t bytes[2 * MAX_MEASUREMENTS];
    NP_TRY(sensor_read(device, run->address, count, bytes));
    bool has_changed = false;
    for (size_t i = 0; i < count; i++) {
        uint16_t word = get_be16(bytes + 2 * i);
        if (run[i].doubtful) {
            has_changed |= word != run[i].first_word;
        } else {
            comet_emit(device, run[i].channel, sensor->units, (int16_t)word);
        }
    }
    if (has_changed) {
        NP_TRY(sensor_survey(device));
        device->host->redeclare(device);
    }
    return NP_OK;
}

static const np_option_help options[] = {
    COMET_COMPUTED_HELP,
    {"temperature_unit", NULL, "C or F: overrides the unit that the sensor reports"},
    {"pressure_unit", NULL, COMET_PRESSURE_UNITS ": overrides the unit that the sensor reports"},
    COMET_CHANNELS_HELP,
    {0},
};

static const unsigned scan_bauds[] = {9600, 19200, 38400, 57600, 115200, 4800, 2400,
                                      1200, 14400, 56000, 600,   300,    110,  0};
static const char *const scan_framings[] = {"8N2", NULL};

const np_codec *ninepin_codec(void) {
    static const np_codec codec = {
        .abi_version = NP_ABI_VERSION,
        .name = "comet-modbus",
        .summary = "Comet Txxxx temperature, humidity, pressure and CO2 sensors (Modbus RTU)",
        .options = options,
        .state_size = sizeof(struct sensor),
        .baud = 9600,
        .framing = "8N2",
        .address = {.fallback = 1, .min = 1, .max = 255},
        .timeout_ms = 500,
        .addressed_replies = true,
        .configure = configure,
        .declare = declare,
        .identify = sensor_identify,
        .read = read_group,
        .write = settings_write,
        .probe = sensor_probe,
        .scan_bauds = scan_bauds,
        .scan_framings = scan_framings,
    };
    return &codec;
}
