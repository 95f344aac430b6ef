/* Any Modbus instrument, its points declared in the configuration. The framings are described in
 * codecs/common/modbus_frame.h.
 *
 *     { name = "voltage"; table = "input"; register = 0; type = "f32"; decimals = 1; }
 *
 *     01 04 00 00 00 02 71 CB       address 1: read two input registers from 0
 *     01 04 04 43 66 33 34 1B 38    230.2
 *
 * configure.c and point_keys.c read the declaration, field.c converts, plan.c decides what is read
 * together, and read.c and write.c hold the conversations. Registers that belong to no point are
 * not asked for unless a key says so: on some instruments a read clears what it reads.
 */
#include "codecs/modbus/instrument.h"

static void declare(np_device *device) {
    const struct instrument *self = device->state;
    for (size_t i = 0; i < self->field_count; i++) {
        declared_declare_point(device, self->fields[i].point);
    }
    declared_declare(device, &self->declared);
}

/* A refusal proves a Modbus instrument just as well as a value. */
static np_status probe_mode(np_device *device, enum modbus_mode mode) {
    struct modbus_client modbus = {.mode = mode};
    uint8_t word[2];
    np_status status =
        modbus_read_registers(device, &modbus, MODBUS_READ_HOLDING_REGISTERS, 0, 1, word);
    return status == NP_REFUSED || status == NP_BUSY ? NP_OK : status;
}

static np_status probe(np_device *device) {
    if (device->address == 0) {
        return np_fail(device, NP_INVALID, "address 0 may be taken as a broadcast");
    }
    if (device->over_tcp && probe_mode(device, MODBUS_TCP) == NP_OK) {
        device->host->suggest_option(device, "mode", "\"tcp\"");
    } else {
        NP_TRY(probe_mode(device, MODBUS_RTU));
    }
    device->host->suggest_option(device, "points", "( { name = \"example\"; register = 0; } )");
    return NP_OK;
}

static const np_option_help options[] = {
    {"points", NULL, "The list of points; required, unless a profile brings it"},
    {"mode", "\"rtu\"", "The framing: rtu, ascii or tcp"},
    {"lenient", "false", "Take Modbus TCP replies with a wrong transaction id, unit id or length"},
    {"max_gap", "0", "How many undeclared registers or bits in a row a request may read across"},
    {"max_registers", "125", "The most registers in one request"},
    {"merge", "true", "Neighbouring points share a request; false reads each value alone"},
    {"blocks", NULL, "Registers that are read and written only all together"},
    {"before_write", NULL, "Fixed writes to send before each write, such as an unlock"},
    {"after_write", NULL, "Fixed writes to send after each write, such as a commit"},
    DECLARED_OPTION_HELP,
    {0},
};

static const unsigned scan_bauds[] = {9600, 19200, 2400, 4800, 38400, 57600, 115200, 1200, 0};
static const char *const scan_framings[] = {"8N1", "8E1", "8N2", "8O1", NULL};

const np_codec *ninepin_codec(void) {
    static const np_codec codec = {
        .abi_version = NP_ABI_VERSION,
        .name = "modbus",
        .summary = "Any Modbus RTU, ASCII or TCP instrument, declared in the configuration",
        .options = options,
        .state_size = sizeof(struct instrument),
        .baud = 9600,
        .framing = "8N1",
        .address = {.fallback = 1, .min = 0, .max = 255},
        .timeout_ms = 500,
        .write_gap_ms = 1000,
        .addressed_replies = true,
        .configure = configure_instrument,
        .declare = declare,
        .read = read_group,
        .write = write_point,
        .probe = probe,
        .scan_bauds = scan_bauds,
        .scan_framings = scan_framings,
    };
    return &codec;
}
