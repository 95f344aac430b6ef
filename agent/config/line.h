/* The keys of a device that say how its line is set up and paced. */
#ifndef AGENT_CONFIG_LINE_H
#define AGENT_CONFIG_LINE_H

#include "agent/config/options.h"
#include "agent/instrument/settings.h"

/* Before the codec reads its options, since it is told the speed. */
void line_read(np_options *device, const np_codec *codec, struct device_settings *settings);
/* After that: the keys that a codec may have taken for options of its own. */
void line_read_added_keys(np_options *device, struct device_settings *settings);

#endif
