/* A telegram: many lines between a start and an end, which one checksum may cover. */
#ifndef CODECS_TEXT_TELEGRAM_H
#define CODECS_TEXT_TELEGRAM_H

#include "codecs/text/instrument.h"

enum { TELEGRAM_MAX_LENGTH = 16384 };

struct telegram {
    char bytes[TELEGRAM_MAX_LENGTH];
    size_t length;
    struct slice lines; /* What is still to be read of it, without its end. */
    char fault[2 * SLICE_QUOTE_SIZE];
};

/* Receives the rest of the telegram whose `start` has come, and checks it. NP_BAD_REPLY leaves
 * its reason in `fault`, where later exchanges do not overwrite it. */
np_status telegram_receive(np_device *device, struct slice start, unsigned baud,
                           struct telegram *telegram);

/* Takes the next line. False if there is none left. */
bool telegram_next_line(const struct instrument *self, struct telegram *telegram,
                        struct slice *line);

#endif
