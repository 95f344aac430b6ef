/* Changes the address or the speed.
 *
 * Both live in a block of 64 registers, together with the calibration. The only safe way is to read
 * the block, check its sum, change one word, and write it all back in one request. Anything else
 * can leave the sensor showing Err0 until its distributor has repaired it. The reply still comes
 * with the old settings.
 */
#include "codecs/comet-modbus/sensor.h"
#include "codecs/common/bytes.h"
#include "codecs/common/read_back.h"

#include <string.h>

enum { POINT_ADDRESS = COMET_CHANNELS, POINT_BAUD };

/* Offsets in the block, in bytes. */
enum { ADDRESS_AT = 0, SPEED_AT = 2, SUM_AT = 126, BLOCK_SIZE = 128, BLOCK_WORDS = 64 };

static const char *const speeds[] = {"110",   "300",   "600",   "1200",  "2400",  "4800",   "9600",
                                     "14400", "19200", "38400", "56000", "57600", "115200", NULL};
static const uint16_t speed_codes[] = {0x94F2, 0x369D, 0x1B4F, 0x0DA7, 0x06D4, 0x036A, 0x01B5,
                                       0x0123, 0x00DA, 0x006D, 0x004B, 0x0049, 0x0024};

void settings_declare(np_device *device) {
    enum { FLAGS = NP_WRITE | NP_GUARDED | NP_LOCAL_ONLY | NP_SETTING | NP_STORED | NP_RARE };
    static const np_point points[] = {
        {POINT_ADDRESS, "address", "Bus address", NP_NUMBER, FLAGS, .min = 1, .max = 255},
        {POINT_BAUD, "baud", "Line speed", NP_CHOICE, FLAGS, .options = speeds},
    };
    np_declare(device, points, NP_COUNT(points));
}

static uint16_t block_sum(const uint8_t block[BLOCK_SIZE]) {
    uint16_t sum = 0;
    for (size_t at = 0; at < SUM_AT; at += 2) {
        sum += get_be16(block + at);
    }
    return sum;
}

static np_status read_block(np_device *device, uint8_t block[BLOCK_SIZE]) {
    const struct sensor *sensor = device->state;
    int address = sensor->modbus.fixed_address ? sensor->modbus.fixed_address : device->address;
    NP_TRY(sensor_read(device, REGISTER_SETTINGS, BLOCK_WORDS, block));
    if (get_be16(block + SUM_AT) != block_sum(block)) {
        return np_fail(device, NP_INVALID,
                       "the sum of the sensor's settings is wrong (%04Xh, not %04Xh), and writing "
                       "them back could disable it",
                       get_be16(block + SUM_AT), block_sum(block));
    }
    if (get_be16(block + ADDRESS_AT) != address) {
        return np_fail(device, NP_INVALID,
                       "the sensor's settings name address %u, not %d, and cannot be trusted",
                       get_be16(block + ADDRESS_AT), address);
    }
    return NP_OK;
}

static np_status write_block(np_device *device, uint8_t block[BLOCK_SIZE]) {
    struct sensor *sensor = device->state;
    put_be16(block + SUM_AT, block_sum(block));
    np_status status =
        modbus_write_registers(device, &sensor->modbus, REGISTER_SETTINGS, BLOCK_WORDS, block);
    if (status == NP_REFUSED) {
        return np_fail(device, status,
                       "the sensor refused the write (Modbus exception %u): is its jumper closed?",
                       sensor->modbus.exception);
    }
    return status;
}

static np_status read_block_at(np_device *device, uint8_t address, uint8_t block[BLOCK_SIZE]) {
    struct modbus_client other = {.fixed_address = address};
    return modbus_read_registers(device, &other, MODBUS_READ_HOLDING_REGISTERS, REGISTER_SETTINGS,
                                 BLOCK_WORDS, block);
}

static np_status change_address(np_device *device, uint8_t block[BLOCK_SIZE], uint8_t address) {
    struct sensor *sensor = device->state;
    uint8_t found[BLOCK_SIZE];
    NP_TRY(comet_check_vacant(device, read_block_at(device, address, found), address));
    np_status status = write_block(device, block);
    if (np_is_unanswered(status)) {
        /* Perhaps only the reply was lost. */
        NP_TRY(read_back_status(read_block_at(device, address, found)));
        if (memcmp(found, block, BLOCK_SIZE) != 0) {
            return np_fail(device, status,
                           "the write was not confirmed, and what answers at address %u has other "
                           "settings",
                           address);
        }
        status = NP_OK;
    }
    if (status == NP_OK) {
        sensor->modbus.fixed_address = address;
    }
    return status;
}

np_status settings_write(np_device *device, const np_point *point, np_value value) {
    bool is_address = point->id == POINT_ADDRESS;
    uint16_t word = is_address ? (uint16_t)value.number.units : speed_codes[value.choice];
    uint8_t block[BLOCK_SIZE];
    uint8_t *field = block + (is_address ? ADDRESS_AT : SPEED_AT);
    NP_TRY(read_block(device, block));
    if (get_be16(field) == word) {
        return NP_UNCHANGED;
    }
    put_be16(field, word);
    NP_TRY(is_address ? change_address(device, block, (uint8_t)word) : write_block(device, block));
    np_log(device, NP_LOG_WARNING, "open the jumper, and change `%s` in the configuration too",
           point->name);
    return NP_OK;
}
