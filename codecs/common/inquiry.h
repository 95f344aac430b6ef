/* Asks an instrument for something that it may lack, and that it can be read without.
 *
 * Manuals rarely say how such a question is answered: with a refusal, with silence or with
 * nonsense. A bad line gives the last two as well, so they count only if they repeat while the
 * instrument answers something else in between. */
#ifndef CODECS_COMMON_INQUIRY_H
#define CODECS_COMMON_INQUIRY_H

#include <ninepin/codec.h>

enum { INQUIRY_TRIES = 2 };

enum inquiry_outcome { INQUIRY_ANSWERED, INQUIRY_REFUSED, INQUIRY_IGNORED };

struct inquiry {
    np_status (*ask)(np_device *device, void *context);
    void *context;
    np_status (*check_alive)(np_device *device); /* Asks what the instrument is known to answer. */
    unsigned tries;
};

/* Fails only if the instrument has stopped answering altogether. */
np_status inquire(np_device *device, struct inquiry inquiry, enum inquiry_outcome *outcome);

#endif
