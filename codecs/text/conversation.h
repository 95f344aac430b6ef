/* Holding a conversation with the instrument, and listening to it. */
#ifndef CODECS_TEXT_CONVERSATION_H
#define CODECS_TEXT_CONVERSATION_H

#include "codecs/text/reply.h"
#include "codecs/text/request.h"

/* The reply that is due. */
struct due {
    struct candidates wanted; /* None if the instrument does not answer. */
    bool is_reading;          /* The patterns are those of points. */
    bool is_telegram;         /* The pattern is the start of a telegram. */
    bool takes_other_lines;   /* When listening, any sound line will do. */
    int timeout_ms;           /* These two as in np_exchange. */
    unsigned baud;
};

struct answer {
    struct reply reply; /* Its text points into one of the frames below. */
    struct frame taken;
    struct frame passed_over; /* The last line of text before it that was not taken; or empty. */
};

/* Goes through the steps, and then takes the reply that is due. NP_OK if all is as expected;
 * NP_REFUSED or NP_BUSY for an error reply. Sound text that is neither gives NP_BAD_REPLY and
 * REPLY_OTHER. `written` is NULL unless the conversation changes the instrument. */
np_status conversation_hold(np_device *device, struct conversation *conversation,
                            const struct written *written, struct due due, struct answer *answer);

/* Takes the next reply that is due, or an error. NP_OK may also bring what a pause has ended. */
np_status conversation_listen(np_device *device, struct due due, struct answer *answer);

#endif
