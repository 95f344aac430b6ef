/* What the two protocols of Comet's Txxxx sensors have in common: channels, units and options.
 * A channel's number is its point's id. */
#ifndef CODECS_COMMON_COMET_H
#define CODECS_COMMON_COMET_H

#include <ninepin/codec.h>

enum comet_channel {
    COMET_TEMPERATURE,
    COMET_HUMIDITY,
    COMET_DEW_POINT, /* The five computed values, in the order of both protocols. */
    COMET_ABSOLUTE_HUMIDITY,
    COMET_SPECIFIC_HUMIDITY,
    COMET_MIXING_RATIO,
    COMET_ENTHALPY,
    COMET_PRESSURE,
    COMET_CO2,
    COMET_CO2_FAST,
    COMET_CO2_SLOW,
    COMET_CHANNELS,
    COMET_NO_CHANNEL = COMET_CHANNELS,
};

/* The codes of the units register. */
enum { COMET_UNIT_UNKNOWN = -1, COMET_CELSIUS = 0, COMET_FAHRENHEIT = 1, COMET_HPA = 0 };

struct comet_units {
    int temperature, pressure;
};

struct comet_options {
    enum comet_channel computed; /* What the sensor's one computed channel is set to. */
    struct comet_units units;    /* Unknown unless configured. */
    unsigned hidden;             /* One bit for each channel that `channels` leaves out. */
};

#define COMET_COMPUTED_HELP                                                                        \
    {                                                                                              \
        "computed", "\"dew_point\"",                                                               \
            "What the computed channel holds, on firmware that does not give all five values: "    \
            "dew_point, absolute_humidity, specific_humidity, mixing_ratio or enthalpy"            \
    }
#define COMET_CHANNELS_HELP                                                                        \
    { "channels", NULL, "The measurements to publish, if not all that the sensor answers for" }
#define COMET_PRESSURE_UNITS "hPa, PSI, inHg, mBar, oz/in2, mmHg, inH2O or kPa"

void comet_configure(struct comet_options *comet, np_options *options);

bool comet_is_wanted(const struct comet_options *comet, enum comet_channel channel);
/* No sensor measures both. The one that `channels` names; COMET_NO_CHANNEL if that leaves it open.
 */
enum comet_channel comet_pressure_or_co2(const struct comet_options *comet);
void comet_declare(np_device *device, const struct comet_options *comet, enum comet_channel channel,
                   int group);

const char *comet_temperature_unit_name(int unit);
const char *comet_pressure_unit_name(int unit);

/* The decimals with which the sensor gives a channel. */
int comet_decimals(enum comet_channel channel, struct comet_units units);

bool comet_is_error(enum comet_channel channel, int64_t value);

/* Emits a value given with those decimals, in °C or hPa. Error codes, and values whose unit is
 * unknown, are left null. */
void comet_emit(np_device *device, enum comet_channel channel, struct comet_units units,
                int64_t value);

/* Before an address change: NP_OK if `asked`, the outcome of a read at the new address, shows that
 * nobody is there. Two instruments at one address could be told apart only by rewiring the bus. */
np_status comet_check_vacant(np_device *device, np_status asked, unsigned address);

#endif
