/* The point keys of a text instrument, beyond those that codecs/common/ reads. */
#ifndef CODECS_TEXT_CONFIGURE_POINTS_H
#define CODECS_TEXT_CONFIGURE_POINTS_H

#include "codecs/text/instrument.h"

/* Fills the instrument's points and queries. */
void configure_points(np_device *device, np_options *options);

#endif
