/* The address, the speed and the checksum. One command stores all three, so each write starts from
 * a fresh read. */
#include "codecs/comet-adam/sensor.h"
#include "codecs/common/read_back.h"

enum { POINT_ADDRESS = COMET_CHANNELS, POINT_BAUD, POINT_CHECKSUM };

enum { JUMPER_ADDRESS = 0, FIRST_SPEED_CODE = 3 };

static const char *const speeds[] = {"1200",  "2400",  "4800",   "9600", "19200",
                                     "38400", "57600", "115200", NULL};

void settings_declare(np_device *device) {
    enum { FLAGS = NP_WRITE | NP_GUARDED | NP_SETTING | NP_STORED | NP_RARE };
    static const np_point points[] = {
        /* No reply tells the stored address while the jumper is closed. */
        {POINT_ADDRESS, "address", "Bus address", NP_NUMBER, FLAGS | NP_NOT_A_QUANTITY,
         GROUP_SETTINGS, .max = 255},
        {POINT_BAUD, "baud", "Line speed", NP_CHOICE, FLAGS | NP_READ, GROUP_SETTINGS,
         .options = speeds},
        {POINT_CHECKSUM, "checksum", "Checksums", NP_BOOLEAN, FLAGS | NP_READ,
         .group = GROUP_SETTINGS},
    };
    np_declare(device, points, NP_COUNT(points));
}

np_status settings_read(np_device *device) {
    const struct sensor *sensor = device->state;
    struct adam_configuration configuration;
    NP_TRY(adam_read_configuration(device, sensor->link, &configuration));
    int speed = configuration.speed - FIRST_SPEED_CODE;
    if (speed >= 0 && speed < (int)NP_COUNT(speeds) - 1) {
        np_emit_choice(device, POINT_BAUD, speed);
    }
    np_emit_boolean(device, POINT_CHECKSUM, configuration.format & ADAM_CHECKSUM_BIT);
    return NP_OK;
}

static np_status call_at(np_device *device, uint8_t address) {
    const struct sensor *sensor = device->state;
    struct adam_configuration ignored;
    return adam_read_configuration(device, (struct adam_link){address, sensor->link.checksum},
                                   &ignored);
}

static np_status change_address(np_device *device, struct adam_configuration configuration,
                                uint8_t address) {
    struct sensor *sensor = device->state;
    bool moves = address != sensor->link.address;
    if (!moves && address != JUMPER_ADDRESS) {
        return NP_UNCHANGED;
    }
    if (moves) {
        NP_TRY(comet_check_vacant(device, call_at(device, address), address));
    }
    np_status status = adam_write_configuration(device, &sensor->link, address, configuration);
    if (moves && np_is_unanswered(status)) {
        /* Perhaps only the reply was lost. */
        NP_TRY(read_back_status(call_at(device, address)));
        sensor->link.address = address;
    } else {
        NP_TRY(status);
    }
    sensor->stored_address = address;
    return NP_OK;
}

static np_status change_line(np_device *device, struct adam_configuration configuration) {
    struct sensor *sensor = device->state;
    int address =
        sensor->link.address == JUMPER_ADDRESS ? sensor->stored_address : sensor->link.address;
    if (address == NP_NO_ADDRESS) {
        return np_fail(device, NP_INVALID,
                       "this also stores an address, and at address 0 the sensor does not tell its "
                       "own: set `stored_address`, or write `address` first");
    }
    np_status status =
        adam_write_configuration(device, &sensor->link, (uint8_t)address, configuration);
    if (status == NP_REFUSED) {
        return np_fail(device, status,
                       "the sensor takes this only with its jumper closed, and then at address 0");
    }
    return status;
}

np_status settings_write(np_device *device, const np_point *point, np_value value) {
    const struct sensor *sensor = device->state;
    struct adam_configuration held;
    NP_TRY(adam_read_configuration(device, sensor->link, &held));
    struct adam_configuration wanted = held;
    if (point->id == POINT_BAUD) {
        wanted.speed = (uint8_t)(FIRST_SPEED_CODE + value.choice);
    } else if (point->id == POINT_CHECKSUM) {
        wanted.format =
            (uint8_t)((held.format & ~ADAM_CHECKSUM_BIT) | (value.on ? ADAM_CHECKSUM_BIT : 0));
    }
    if (point->id == POINT_ADDRESS) {
        NP_TRY(change_address(device, held, (uint8_t)value.number.units));
    } else if (wanted.speed == held.speed && wanted.format == held.format) {
        return NP_UNCHANGED;
    } else {
        NP_TRY(change_line(device, wanted));
    }
    np_log(device, NP_LOG_WARNING, "change `%s` in the configuration too", point->name);
    return NP_OK;
}
