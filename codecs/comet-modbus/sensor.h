/* One Comet sensor on Modbus, as far as it is known. */
#ifndef CODECS_COMET_MODBUS_SENSOR_H
#define CODECS_COMET_MODBUS_SENSOR_H

#include "codecs/common/comet.h"
#include "codecs/common/modbus.h"

/* Wire addresses. The manual's numbers are one higher. */
enum {
    REGISTER_TEMPERATURE = 0x30,
    REGISTER_HUMIDITY = 0x31,
    REGISTER_COMPUTED = 0x32,
    REGISTER_PRESSURE_OR_CO2 = 0x33,
    REGISTER_DEW_POINT = 0x34, /* The other four computed values follow. */
    REGISTER_CO2_FAST = 0x53,  /* The slow value follows. */
    REGISTER_SERIAL_NUMBER = 0x1034,
    REGISTER_SETTINGS = 0x2000, /* The block of 64, whose first word is the address. */
    REGISTER_UNITS = 0x203E,
    REGISTER_FIRMWARE = 0x3000,
};

enum { MAX_MEASUREMENTS = 11 };

/* A register that the sensor answers for. */
struct measurement {
    uint16_t address;
    enum comet_channel channel; /* None if it holds nothing of use, but may be read across. */

    /* The register gave `first_word`, which a sensor might also give for a channel that it lacks.
     * It is null until that changes, and then the channels are surveyed again. */
    bool doubtful;
    bool undeclared; /* It is so unlikely to be fitted that it has no point. */
    uint16_t first_word;
};

struct sensor {
    struct modbus_client modbus;
    struct comet_options options;
    struct comet_units units;
    unsigned alive_check; /* Which read shows that it is there; see identify.c. */
    unsigned firmware;    /* BCD */
    struct measurement measurements[MAX_MEASUREMENTS]; /* By address. */
    size_t measurement_count;                          /* 0 until identified. */
};

static inline np_status sensor_read(np_device *device, uint16_t first, size_t count,
                                    uint8_t *bytes) {
    struct sensor *sensor = device->state;
    return modbus_read_registers(device, &sensor->modbus, MODBUS_READ_HOLDING_REGISTERS, first,
                                 count, bytes);
}

/* identify.c */
np_status sensor_identify(np_device *device);
np_status sensor_survey(np_device *device);
np_status sensor_probe(np_device *device);

/* settings.c */
void settings_declare(np_device *device);
np_status settings_write(np_device *device, const np_point *point, np_value value);

#endif
