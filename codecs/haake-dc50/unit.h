/* What the codec remembers of a DC50, and what its files share. The protocol is described in
 * codec.c. */
#ifndef CODECS_HAAKE_DC50_UNIT_H
#define CODECS_HAAKE_DC50_UNIT_H

#include "codecs/haake-dc50/points.h"

enum { DC50_UNKNOWN = -1, DC50_NO_COOLING_UNIT = 3 };

/* The limits in °C, until the unit has told its own. */
enum { DC50_LOWEST = -100, DC50_HIGHEST = 300 };

/* How wide a point's numbers have proved to be. */
enum dc50_width { DC50_WIDTH_UNSEEN, DC50_WIDTH_AS_PRINTED, DC50_WIDTH_OTHER };

struct dc50_limit {
    np_decimal value;
    bool withheld; /* The unit was asked, and has not told it. */
};

struct dc50 {
    bool without_external_sensor;
    bool without_cooling_unit;
    enum dc50_width widths[DC50_POINTS];
    size_t status_length;        /* The count of digits that the status has had so far. */
    bool in_tenths[DC50_POINTS]; /* The last reply for this setting had one decimal. */
    struct dc50_limit high_limit, low_limit;
    struct {
        bool reported[DC50_FLAGS];
    } alarms;            /* These outlive a reconnect, so that no alarm is reported twice. */
    int selected;        /* Which set value was last seen in force, or DC50_UNKNOWN, */
    np_decimal setpoint; /* and what it was then. */
    bool internal_sensor_fault, external_sensor_fault;
};

static inline struct dc50_limit *dc50_limit_of(struct dc50 *self, int id) {
    return id == HIGH_LIMIT ? &self->high_limit : &self->low_limit;
}

/* request.c. A refusal is NP_REFUSED. */
np_status dc50_exchange(np_device *device, const char *command, struct dc50_expected expected,
                        struct dc50_reply *reply);
/* Reads point `id` with one request. */
np_status dc50_ask_once(np_device *device, int id, bool any_width, struct dc50_reply *reply);
/* These ask again if the width of a reply may show a lost or added digit. */
np_status dc50_ask(np_device *device, int id, struct dc50_reply *reply);
np_status dc50_ask_status(np_device *device, struct dc50_reply *reply);
/* Sends "W `word` `argument`". `argument` may be NULL. */
np_status dc50_command(np_device *device, const char *word, const np_decimal *argument);

/* identify.c */
void dc50_forget_unit(struct dc50 *self);
np_status dc50_identify(np_device *device);
np_status dc50_probe(np_device *device);

/* read.c and write.c */
np_status dc50_read(np_device *device, int group);
np_status dc50_write(np_device *device, const np_point *point, np_value value);

#endif
