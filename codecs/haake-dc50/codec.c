/* Haake DC50 circulators, after chapter 19, "Interface RS232C or RS485", of their manual.
 *
 * The line is 4800 8N1; the manual warns of errors at 9600. Commands are upper-case text, and on
 * RS-485 they follow "ADR" and two digits:
 *
 *     R T1 CR           T1+0023.50$ CR LF    the internal sensor reads 23.5 °C
 *     W S0 25.00 CR     $ CR LF              set value S is stored
 *     W ER CR           ! CR LF              refused
 *
 * Quirks:
 * - There is no checksum, and a reply does not name its sender.
 * - The panel selects one of four set values, S and F1 to F3. No command writes "the one in force".
 * - Set values, corrections and dT go to permanent memory at each write.
 * - The manual promises twelve status flags, prints eleven and explains none. The meanings here are
 *   those of sibling models, and are used only on twelve.
 * - Most commands also work without their R or W, so a stray letter and CR may be one.
 */
#include "codecs/common/alarm_flags.h"
#include "codecs/haake-dc50/unit.h"
#include "core/numbers/decimal.h"

static void configure(np_device *device, np_options *options) {
    struct dc50 *self = device->state;
    bool external_sensor = true;
    options->boolean(options, "external_sensor", &external_sensor);
    self->without_external_sensor = !external_sensor;
    dc50_forget_unit(self);
}

static int group_of(int id) {
    switch (dc50_items[id].form) {
    case DC50_STATUS:
        return RUNNING;
    case DC50_SELECTED:
        return SETPOINT;
    default:
        return id;
    }
}

static void declare(np_device *device) {
    const struct dc50 *self = device->state;
    bool has_range = decimal_compare(self->low_limit.value, self->high_limit.value) < 0;
    for (int id = 0; id < DC50_POINTS; id++) {
        np_point point = dc50_items[id].point;
        point.id = id;
        point.group = group_of(id);
        point.read_step = self->in_tenths[id] ? 0.1 : 0;
        if (id == SETPOINT || point.limited_by) {
            point.min = has_range ? decimal_to_double(self->low_limit.value) : DC50_LOWEST;
            point.max = has_range ? decimal_to_double(self->high_limit.value) : DC50_HIGHEST;
        }
        if (id != EXTERNAL_TEMPERATURE || !self->without_external_sensor) {
            np_declare(device, &point, 1);
        }
    }
    alarm_flags_declare(device, ALARMS, RUNNING);
    np_thermostat thermostat = {
        .name = "thermostat",
        .can_cool = !self->without_cooling_unit,
        .temperature = "temperature",
        .setpoint = "temperature_setpoint",
        .power = "running",
    };
    device->host->declare_thermostat(device, &thermostat);
}

static const np_option_help options[] = {
    {"external_sensor", "true", "false: no external Pt100 is connected, so do not ask for it"},
    {0},
};

static const unsigned scan_bauds[] = {4800, 9600, 2400, 1200, 600, 0};
static const char *const scan_framings[] = {"8N1", "8E1", "8O1", NULL};

const np_codec *ninepin_codec(void) {
    static const np_codec codec = {
        .abi_version = NP_ABI_VERSION,
        .name = "haake-dc50",
        .summary = "Haake DC50 circulating baths",
        .options = options,
        .state_size = sizeof(struct dc50),
        .baud = 4800,
        .framing = "8N1",
        .address = {.fallback = NP_NO_ADDRESS, .min = 0, .max = 99},
        .timeout_ms = 1000,
        .write_gap_ms = 1000,
        .configure = configure,
        .declare = declare,
        .identify = dc50_identify,
        .read = dc50_read,
        .write = dc50_write,
        .probe = dc50_probe,
        .scan_bauds = scan_bauds,
        .scan_framings = scan_framings,
    };
    return &codec;
}
